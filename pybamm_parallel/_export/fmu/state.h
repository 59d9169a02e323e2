/* What the unit works with. A port is a cell, or after the cells a switch in the wiring. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sizes.h"

/* What a port's equations give. For n states, the rows of the slopes are the n rates, the voltage,
   the inner voltage and the temperature. The columns are the states, the current and the heat. */
typedef struct {
  double start[N_STATES], latched[N_STATES], rates[N_STATES], signals[N_SIGNALS];
  double voltage, inner_voltage, flow, is_open, soc, temperature, capacity;
  double margin, next_change, to_latch;
  double slopes[N_STATES + 3][N_STATES + 2];
} Results;

/* All that a rejected step must put back. */
typedef struct {
  double x[N_PORTS][N_STATES], amps[N_PORTS], kelvin[N_PORTS], volts[N_NODES];
  double signals[N_SIGNALS], load, outlet;
} State;

/* A port in one of Newton's iterations. Its states move by `unloaded + per_amp * more amps`, and
   it is a source behind a resistance, both outside its contact and inside. */
typedef struct {
  double factors[N_STATES][N_STATES], unloaded[N_STATES], per_amp[N_STATES];
  double source, ohms, inner_source, inner_ohms, heat, limits[2];
  double amps_per_state[N_STATES], kelvin_per_state[N_STATES];
  /* What it would carry at the load that is asked for, and for each amp more. */
  double amps, share;
} Port;

/* What is read of a port at the end of a step. */
typedef struct {
  double current, voltage, soc, temperature, capacity, is_open;
} Reading;

typedef struct {
  State now, before;
  Port ports[N_PORTS];
  Reading readings[N_PORTS];
  Results results[2];
  double numbers[N_PORTS][N_NUMBERS], base[N_PORTS][N_STATES], increments[3][N_PORTS][N_STATES];
  double siemens[N_LINKS], totals[N_NODES], injected[N_NODES], response[N_NODES];
  double last_volts[N_PARTS + 1], last_bleeds[N_PARTS + 1], held[N_CELLS], room[N_CELLS];
  /* Whether a current can pass each port, and then each group or string within a bled part. */
  int conducts[N_PORTS + N_NESTED];
  /* The inputs, and how fast each changes from the latest communication point on. */
  double inputs[3], input_slopes[3];
  /* The time since the start and that of the latest communication point, and the next step [s]. */
  double time, since, step, next_change, to_latch;
  /* The cell that has passed the end of what it is described for, or -1. */
  int beyond;
  /* Whether a change at the latest communication point is yet to be made. */
  int is_unsettled;
} Pack;

/* Unlike fmin and fmax, these compile to one instruction. */
static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

/* Find the piece of a table that holds x, and return its start and its coefficients. */
static const double *piece(const double *table, double x, int count) {
  const double *last_piece = table + 4 + (int)table[2], *pieces = last_piece + 1;
  int low = 0, high = (int)*last_piece;
  while (low < high) {
    int middle = (low + high) / 2;
    if (x >= pieces[middle * (count + 1)]) low = middle + 1;
    else high = middle;
  }
  return pieces + low * (count + 1) + 1;
}

#include "pack.h"
