/* Solve one implicit stage, by Newton's method. The cells' laws are all in pack.h. */

#include "state.h"

#define MOST_ITERATIONS 25
/* An iteration has settled if it moves no current [A], and no state, by more than these. */
#define SETTLED_AMPS 1e-4
#define SETTLED_STATE 3e-5

static int count_states(int port) { return state_counts[port < N_CELLS ? 0 : 2]; }
static int count_rates(int port) { return state_counts[port < N_CELLS ? 1 : 3]; }

static double input_at(const Pack *pack, int input, double time) {
  return pack->inputs[input] + pack->input_slopes[input] * (time - pack->since);
}

static const Results *evaluate(Pack *pack, int k, double time) {
  Results *out = &pack->results[k >= N_CELLS];
  const double *x = pack->now.x[k], amps = pack->now.amps[k], heat = pack->ports[k].heat;
  /* Schedules are read just after the step's start, so that none changes within it. */
  double ambient = input_at(pack, 1, time), moment = pack->time * (1 + 1e-12) + 1e-300;
#if PLACE_OF_THE_INLET >= 0
  if (k < N_CELLS) pack->numbers[k][PLACE_OF_THE_INLET] = input_at(pack, 2, time);
#endif
  if (k < N_CELLS) cell_equations(x, amps, heat, pack->numbers[k], ambient, moment, cell_tables, out);
  else switch_equations(x, amps, heat, pack->numbers[k], ambient, moment, switch_tables, out);
  return out;
}

static void substitute(const Port *port, int n, double *x) {
  for (int i = 1; i < n; i++)
    for (int j = 0; j < i; j++) x[i] -= port->factors[i][j] * x[j];
  for (int i = n - 1; i >= 0; i--) {
    for (int j = i + 1; j < n; j++) x[i] -= port->factors[i][j] * x[j];
    x[i] /= port->factors[i][i];
  }
}

/* Make a port a source behind a resistance, for x = base + step * rate. */
static void linearise(Pack *pack, int k, const Results *at, double step) {
  Port *port = &pack->ports[k];
  int n = count_states(k), n_rates = count_rates(k);
  for (int i = 0; i < n; i++) {
    double scale = i < n_rates ? step : 1;
    for (int j = 0; j < n; j++) port->factors[i][j] = (i == j && i < n_rates) - scale * at->slopes[i][j];
    port->unloaded[i] = scale * at->rates[i] - (i < n_rates ? pack->now.x[k][i] - pack->base[k][i] : 0);
    port->per_amp[i] = scale * at->slopes[i][n];
  }
  for (int j = 0; j < n; j++)
    for (int i = j + 1; i < n; i++) {
      if (port->factors[i][j] == 0) continue;
      port->factors[i][j] /= port->factors[j][j];
      for (int m = j + 1; m < n; m++) port->factors[i][m] -= port->factors[i][j] * port->factors[j][m];
    }
  substitute(port, n, port->unloaded);
  substitute(port, n, port->per_amp);
  port->source = at->voltage, port->ohms = -at->slopes[n][n];
  port->inner_source = at->inner_voltage, port->inner_ohms = -at->slopes[n + 1][n];
  for (int i = 0; i < n; i++) {
    port->source += at->slopes[n][i] * port->unloaded[i];
    port->ohms -= at->slopes[n][i] * port->per_amp[i];
    port->inner_source += at->slopes[n + 1][i] * port->unloaded[i];
    port->inner_ohms -= at->slopes[n + 1][i] * port->per_amp[i];
    port->amps_per_state[i] = k < N_CELLS ? fabs(at->slopes[n][i] / (at->is_open - at->slopes[n][n])) : 0;
    port->kelvin_per_state[i] = at->slopes[n + 2][i];
  }
  port->source += port->ohms * pack->now.amps[k];
  port->inner_source += port->inner_ohms * pack->now.amps[k];
  port->limits[0] = at->signals[DISCHARGE_LIMIT], port->limits[1] = at->signals[CHARGE_LIMIT];
  pack->now.kelvin[k] = at->temperature;
}

static double across(const double *volts, int edge) {
  return volts[ends[2 * edge]] - volts[ends[2 * edge + 1]];
}

/* Add the heat that reaches each cell from the others, the coolant and the wires. */
static void pass_heat(Pack *pack) {
  State *now = &pack->now;
  for (int k = 0; k < N_CELLS; k++) pack->ports[k].heat = 0;
  for (int link = 0; link < N_HEAT_LINKS; link++) {
    int first = heat_links[2 * link], second = heat_links[2 * link + 1];
    double watts = conductances[link] * (now->kelvin[first] - now->kelvin[second]);
    pack->ports[first].heat -= watts, pack->ports[second].heat += watts;
  }
  now->outlet = 0;
  for (int path = 0; path < N_PATHS; path++) {
    double stream = now->signals[INLET];
    for (int stop = path_starts[path]; stop < path_starts[path + 1]; stop++) {
      double rise = now->signals[UPTAKE] * (now->kelvin[stops[stop]] - stream);
      pack->ports[stops[stop]].heat += now->signals[LESS_FLOW] * rise;
      stream += rise;
    }
    now->outlet += stream / greater(N_PATHS, 1);
  }
  for (int row = 0; row < N_WARMED; row++) {
    double volts = now->volts[warmed[3 * row + 1]] - now->volts[warmed[3 * row + 2]];
    pack->ports[warmed[3 * row]].heat += now->signals[HEAT_SHARE] * warming[row] * volts * volts;
  }
}

/* Put a conductance [S] on an edge, and beside it a current [A] into its positive node. */
static void stamp(Pack *pack, int edge, double siemens, double amps) {
  pack->siemens[links[edge]] += siemens;
  pack->injected[ends[2 * edge]] += amps, pack->injected[ends[2 * edge + 1]] -= amps;
}

/* A part that no current can pass is not bled, and is never the lowest. */
static void stamp_bleeds(Pack *pack, int is_first) {
  for (int node = N_PORTS; node < N_PORTS + N_NESTED; node++) {
    int count = 0;
    for (int a = member_starts[node]; a < member_starts[node + 1]; a++) count += pack->conducts[members[a]];
    pack->conducts[node] = count >= needed[node];
  }
  for (int string = 0; string < N_STRINGS; string++) {
    double lowest = INFINITY;
    for (int part = string_starts[string]; part < string_starts[string + 1]; part++)
      if (pack->conducts[part_nodes[part]]) lowest = lesser(lowest, across(pack->now.volts, N_PORTS + part));
    for (int part = string_starts[string]; part < string_starts[string + 1]; part++) {
      if (!pack->conducts[part_nodes[part]]) continue;
      double volts = across(pack->now.volts, N_PORTS + part), amps, slope;
      bleed(volts, lowest, balancers + 3 * string, &amps, &slope);
      /* The secant keeps the iteration from hopping over the law's steep part, there and back. */
      if (!is_first && fabs(volts - pack->last_volts[part]) > 1e-4)
        slope = greater(slope, (amps - pack->last_bleeds[part]) / (volts - pack->last_volts[part]));
      pack->last_volts[part] = volts, pack->last_bleeds[part] = amps;
      stamp(pack, N_PORTS + part, slope, slope * volts - amps);
    }
  }
}

/* Turn each star of conductances into a mesh. That subtracts nothing, so any ohms are safe. */
static void factorise(Pack *pack) {
  const int *mesh = meshes;
  for (int turn = 0; turn < N_NODES - 1; turn++) {
    double total = 0;
    for (int a = star_starts[turn]; a < star_starts[turn + 1]; a++) total += pack->siemens[stars[2 * a + 1]];
    pack->totals[turn] = total;
    for (int a = star_starts[turn]; a < star_starts[turn + 1]; a++)
      for (int b = a + 1; b < star_starts[turn + 1]; b++)
        pack->siemens[*mesh++] += pack->siemens[stars[2 * a + 1]] * pack->siemens[stars[2 * b + 1]] / total;
  }
}

/* Turn the currents that are injected at the nodes into the nodes' voltages. */
static void solve_nodes(const Pack *pack, double *values) {
  for (int turn = 0; turn < N_NODES - 1; turn++) {
    double volts = values[order[turn]] /= pack->totals[turn];
    for (int a = star_starts[turn]; a < star_starts[turn + 1]; a++)
      values[stars[2 * a]] += volts * pack->siemens[stars[2 * a + 1]];
  }
  values[1] = 0;
  for (int turn = N_NODES - 2; turn >= 0; turn--)
    for (int a = star_starts[turn]; a < star_starts[turn + 1]; a++)
      values[order[turn]] += values[stars[2 * a]] * pack->siemens[stars[2 * a + 1]] / pack->totals[turn];
}

/* Move the load toward zero, as far as the cells' signals need. */
static double clipped(Pack *pack, double asked) {
  double *signals = pack->now.signals, sign = asked < 0 ? -1 : 1, most = fabs(asked);
  double edge = asked < 0 ? signals[UPPER_EDGE] : -signals[LESS_LOWER_EDGE];
  memset(pack->response, 0, sizeof pack->response);
  pack->response[0] = -1;
  solve_nodes(pack, pack->response);
  signals[DISCHARGE_LIMIT] = signals[CHARGE_LIMIT] = INFINITY;
  for (int k = 0; k < N_PORTS; k++) {
    Port *port = &pack->ports[k];
    port->share = -across(pack->response, k) / port->ohms;
    if (k >= N_CELLS || port->share < LEAST_SHARE || pack->readings[k].is_open) continue;
    double margin = sign * (port->inner_source - port->inner_ohms * port->amps - edge);
    most = lesser(most, fabs(asked) + margin / (port->inner_ohms * port->share));
    signals[DISCHARGE_LIMIT] = lesser(signals[DISCHARGE_LIMIT], port->limits[0]);
    signals[CHARGE_LIMIT] = lesser(signals[CHARGE_LIMIT], port->limits[1]);
  }
  for (int row = DISCHARGE_LIMIT; row <= CHARGE_LIMIT; row++)
    if (signals[row] < INFINITY) signals[row] *= lesser(signals[DERATING], 1);
  return sign * greater(lesser(most, signals[asked < 0 ? CHARGE_LIMIT : DISCHARGE_LIMIT]), 0);
}

/* Return the largest move of one iteration, in tolerances. */
static double iterate(Pack *pack, double time, double step, int is_first) {
  State *now = &pack->now;
  double asked = input_at(pack, 0, time), moved = 0;
  pass_heat(pack);
  memset(pack->siemens, 0, sizeof pack->siemens);
  memset(pack->injected, 0, sizeof pack->injected);
  for (int row = 0; row < N_SIGNALS; row++) now->signals[row] = INFINITY;
  for (int k = 0; k < N_PORTS; k++) {
    const Results *at = evaluate(pack, k, time);
    for (int row = 0; row < N_SIGNALS; row++) now->signals[row] = lesser(now->signals[row], at->signals[row]);
    pack->conducts[k] = !at->is_open;
    linearise(pack, k, at, step);
    stamp(pack, k, 1 / pack->ports[k].ohms, pack->ports[k].source / pack->ports[k].ohms);
  }
  stamp_bleeds(pack, is_first);
  for (int wire = 0; wire < N_WIRES; wire++) stamp(pack, N_PORTS + N_PARTS + wire, 1 / wire_ohms[wire], 0);
  pack->injected[0] -= asked;
  factorise(pack);
  solve_nodes(pack, pack->injected);
  for (int k = 0; k < N_PORTS; k++)
    pack->ports[k].amps = (pack->ports[k].source - across(pack->injected, k)) / pack->ports[k].ohms;
  now->load = HAS_A_BMS ? clipped(pack, asked) : asked;
  for (int node = 0; node < N_NODES; node++)
    now->volts[node] = pack->injected[node] + pack->response[node] * (now->load - asked);
  for (int k = 0; k < N_PORTS; k++) {
    const Port *port = &pack->ports[k];
    double more = port->amps + port->share * (now->load - asked) - now->amps[k];
    now->amps[k] += more;
    /* A switch has so few ohms that rounding blurs its current. */
    double size = k < N_CELLS ? fabs(more) / SETTLED_AMPS : 0 * more;
    for (int i = 0; i < count_states(k); i++) {
      double change = port->unloaded[i] + port->per_amp[i] * more;
      now->x[k][i] += change;
      now->kelvin[k] += port->kelvin_per_state[i] * change;
      if (i < count_rates(k)) size += fabs(change) / (SETTLED_STATE * (1 + fabs(now->x[k][i])));
    }
    if (!(size <= moved)) moved = isnan(moved) ? moved : size;
  }
  return moved;
}

/* Return whether the stage was solved. With a step of zero, only the currents are found. */
static int solve_stage(Pack *pack, double time, double step) {
  for (int count = 0; count < (step > 0 ? 1 : 8) * MOST_ITERATIONS; count++) {
    double moved = iterate(pack, time, step, count == 0);
    if (!isfinite(moved)) return 0;
    /* The heat and the bleeds lag by an iteration, which only a second one shows. */
    if (moved < 1 && (count > 0 || !(N_STRINGS || N_PATHS))) return 1;
  }
  return 0;
}
