/* Choose the steps between two communication points. The method is Alexander's L-stable one of
   three stages and order three (SIAM J. Numer. Anal. 14, 1977). */

#include "stage.h"

#define GAMMA 0.4358665215084590
#define FIRST_WEIGHT (-(6 * GAMMA * GAMMA - 16 * GAMMA + 1) / 4)
#define SECOND_WEIGHT ((6 * GAMMA * GAMMA - 20 * GAMMA + 5) / 4)
static const double stage_times[3] = {GAMMA, (1 + GAMMA) / 2, 1};
static const double into_stage[3][2] = {{0, 0}, {(1 - GAMMA) / 2, 0}, {FIRST_WEIGHT, SECOND_WEIGHT}};
static const double into_error[3] = {
    FIRST_WEIGHT - GAMMA / (1 - GAMMA), SECOND_WEIGHT - (1 - 2 * GAMMA) / (1 - GAMMA), GAMMA};

/* The error allowed in one step: in a cell's current [A], its SoC, its kelvin, and any state. */
#define AMPS_TOLERANCE 2e-4
#define SOC_TOLERANCE 1e-6
#define KELVIN_TOLERANCE 1e-3
#define STATE_TOLERANCE 1e-4
/* A longer stride in SoC could pass over a feature of a curve unseen. */
#define LONGEST_STRIDE 0.01
/* A jump of the states is due below this margin, and a step may end that far past it. */
#define DUE 1e-6
#define PAST_DUE 1e-4
/* With a contact open, more volts than this at the terminals mean that no path is left. */
#define NO_PATH 1e5

typedef enum { DONE, UNSOLVED, BEYOND_A_CELL, OPEN_CIRCUIT } Outcome;

/* Read the ports as they stand, and with `jumps` let any states jump that are due to. */
static void observe(Pack *pack, double time, int jumps) {
  pack->next_change = pack->to_latch = INFINITY, pack->beyond = -1;
  for (int k = 0; k < N_PORTS; k++) {
    const Results *at = evaluate(pack, k, time);
    Reading own = {at->flow, at->inner_voltage, at->soc, at->temperature, at->capacity, at->is_open};
    pack->readings[k] = own;
    pack->next_change = lesser(pack->next_change, at->next_change);
    pack->to_latch = lesser(pack->to_latch, at->to_latch);
    if (at->margin < 0 && pack->beyond < 0) pack->beyond = k;
    if (jumps) memcpy(pack->now.x[k], at->latched, sizeof(double) * count_states(k));
  }
  for (int row = 0; row < N_BEHIND; row++)
    if (pack->readings[N_CELLS + behind[2 * row]].is_open) pack->readings[behind[2 * row + 1]].is_open = 1;
}

/* Find the currents anew, as after a change of a schedule or a fuse's opening. */
static Outcome settle(Pack *pack) {
  observe(pack, pack->time, 1);
  observe(pack, pack->time, 0);
  memcpy(pack->base, pack->now.x, sizeof pack->base);
  int is_solved = solve_stage(pack, pack->time, 0);
  if (fabs(pack->now.volts[0]) > NO_PATH) return OPEN_CIRCUIT;
  observe(pack, pack->time, 0);
  return is_solved ? DONE : UNSOLVED;
}

static Outcome start(Pack *pack) {
  memset(&pack->now, 0, sizeof pack->now);
  memcpy(pack->numbers, first_numbers, sizeof pack->numbers);
  pack->time = pack->since = 0, pack->step = 0.01;
  for (int k = 0; k < N_PORTS; k++) {
#if PLACE_OF_THE_START >= 0
    if (k < N_CELLS) pack->numbers[k][PLACE_OF_THE_START] = pack->inputs[1];
#endif
    memcpy(pack->now.x[k], evaluate(pack, k, 0)->start, sizeof(double) * count_states(k));
  }
  return settle(pack);
}

/* Take a step, and return its error in tolerances. */
static double attempt(Pack *pack, double step) {
  double worst = 0;
  for (int stage = 0; stage < 3; stage++) {
    for (int k = 0; k < N_PORTS; k++)
      for (int i = 0; i < count_rates(k); i++) {
        pack->base[k][i] = pack->before.x[k][i];
        for (int s = 0; s < stage; s++) pack->base[k][i] += into_stage[stage][s] * pack->increments[s][k][i];
        if (stage) pack->now.x[k][i] = pack->base[k][i] + GAMMA * pack->increments[stage - 1][k][i];
      }
    if (!solve_stage(pack, pack->time + stage_times[stage] * step, GAMMA * step)) return INFINITY;
    for (int k = 0; k < N_PORTS; k++)
      for (int i = 0; i < count_rates(k); i++)
        pack->increments[stage][k][i] = (pack->now.x[k][i] - pack->base[k][i]) / GAMMA;
  }
  for (int k = 0; k < N_PORTS; k++) {
    const Port *port = &pack->ports[k];
    double errors[N_STATES] = {0}, stride = (pack->now.x[k][0] - pack->before.x[k][0]) / LONGEST_STRIDE;
    for (int i = 0; i < count_rates(k); i++)
      for (int s = 0; s < 3; s++) errors[i] += into_error[s] * pack->increments[s][k][i];
    substitute(port, count_states(k), errors); /* What is quick has died away by the end. */
    double own = fabs(errors[0]) / SOC_TOLERANCE + fabs(stride * stride * stride);
    for (int i = 0; i < count_rates(k); i++)
      own += fabs(errors[i]) * (port->amps_per_state[i] / AMPS_TOLERANCE +
                                fabs(port->kelvin_per_state[i]) / KELVIN_TOLERANCE +
                                1 / (STATE_TOLERANCE * (1 + fabs(pack->now.x[k][i]))));
    worst = greater(worst, own);
  }
  return worst;
}

static Outcome advance(Pack *pack, double seconds) {
  double end = pack->time + seconds, longest = INFINITY;
  pack->since = pack->time;
  if (pack->is_unsettled) {
    Outcome outcome = settle(pack);
    if (outcome != DONE) return outcome;
    pack->is_unsettled = 0;
  }
  while (pack->time < end) {
    double change = pack->next_change, margin = pack->to_latch, left = lesser(end, change) - pack->time;
    double step = lesser(pack->step < left ? lesser(pack->step, left / 2) : left, longest);
    int can_shrink = step > 1e-12 * greater(pack->time, 1);
    pack->before = pack->now;
    double error = attempt(pack, step), growth = lesser(5, greater(0.2, 0.9 / cbrt(error)));
    if (fabs(pack->now.volts[0]) > NO_PATH && !can_shrink) return OPEN_CIRCUIT;
    if (!(error <= 1)) {
      if (!can_shrink) return UNSOLVED;
      pack->now = pack->before, pack->step = step * growth;
      continue;
    }
    observe(pack, pack->time + step, 0);
    if (pack->to_latch < -PAST_DUE && can_shrink) {
      longest = step * (margin + PAST_DUE / 2) / (margin - pack->to_latch);
      pack->now = pack->before, pack->to_latch = margin;
      continue;
    }
    if (fabs(pack->now.volts[0]) > NO_PATH) return OPEN_CIRCUIT;
    /* A step that was cut short says little about the next. */
    pack->step = growth < 5 ? step * growth : greater(pack->step, step * growth);
    pack->time = step == left ? lesser(end, change) : pack->time + step, longest = INFINITY;
    if (pack->beyond >= 0) return BEYOND_A_CELL;
    if (pack->time == change || pack->to_latch < DUE) {
      pack->before = pack->now;
      Outcome outcome = settle(pack);
      if (outcome == DONE) continue;
      pack->now = pack->before;
      /* The load may end just as the last path opens, which only the next inputs show. */
      pack->is_unsettled = outcome == OPEN_CIRCUIT && end - pack->time < 1e-9 * greater(end, 1);
      if (!pack->is_unsettled) return outcome;
      break;
    }
  }
  for (int input = 0; input < 3; input++) pack->inputs[input] = input_at(pack, input, end);
  pack->since = end;
  return DONE;
}
