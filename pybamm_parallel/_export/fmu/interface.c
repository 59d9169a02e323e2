/* The functions of FMI 2.0 for co-simulation. Its types are plain C ones, so no header is needed. */

#include <stdio.h>

#include "stepping.h"

#ifdef FMI2_FUNCTION_PREFIX
#define JOINED(a, b) a##b
#define PREFIXED(a, b) JOINED(a, b)
#define FMI(type, name) type PREFIXED(FMI2_FUNCTION_PREFIX, name)
#elif defined _WIN32
#define FMI(type, name) __declspec(dllexport) type name
#else
#define FMI(type, name) __attribute__((visibility("default"))) type name
#endif

enum { OK = 0, FAULT = 3, FOR_CO_SIMULATION = 1 };
/* The variables' references. The extremes, and each cell's own, go in the order of a Reading. */
enum { CURRENT, AMBIENT, COOLANT, VOLTAGE, SOC, GIVEN, EXTREMES, LIMITS = 14, OUTLET = 16, CELLS = 100 };

typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);
typedef struct {
  Logger log;
  void *allocate, *release, *step_finished, *environment;
} Callbacks;

typedef struct {
  Pack pack;
  Callbacks callbacks;
  char name[100];
  /* Whether the pack has been started from the present inputs, and whether time has begun. */
  int is_started, is_running;
} Unit;

static int fail(Unit *unit, const char *words) {
  if (unit->callbacks.log)
    unit->callbacks.log(unit->callbacks.environment, unit->name, FAULT, "logStatusError", words);
  return FAULT;
}

static int status_of(Unit *unit, Outcome outcome) {
  char cause[100], words[200];
  if (outcome == DONE) return OK;
  if (outcome == BEYOND_A_CELL)
    snprintf(cause, sizeof cause, "cell %d is empty, full, or past its tables", unit->pack.beyond + 1);
  else
    strcpy(cause, outcome == OPEN_CIRCUIT ? "every path between the terminals is open" : "no solution was found");
  snprintf(words, sizeof words, "After %g s, %s; ask for less current.", unit->pack.time, cause);
  return fail(unit, words);
}

static int started(Unit *unit) {
  if (unit->is_started) return OK;
  unit->is_started = 1;
  return status_of(unit, start(&unit->pack));
}

static double of_a_cell(const Reading *cell, int which) {
  const double values[4] = {cell->current, cell->voltage, cell->soc, cell->temperature};
  return values[which];
}

/* An open cell counts only for the temperature, unless all are open. */
static double extreme(const Pack *pack, int which, double sign) {
  double found[2] = {-INFINITY, -INFINITY};
  for (int k = 0; k < N_CELLS; k++) {
    int is_out = pack->readings[k].is_open > 0 && which != 3;
    found[is_out] = greater(found[is_out], sign * of_a_cell(&pack->readings[k], which));
  }
  return sign * found[found[0] == -INFINITY];
}

static double soc_of(Pack *pack) {
  double *held = pack->held, *room = pack->room;
  int own = 0;
  for (int k = 0; k < N_CELLS; k++) {
    double capacity = pack->readings[k].capacity * (1 - pack->readings[k].is_open);
    held[k] = capacity * pack->readings[k].soc, room[k] = capacity - held[k];
  }
  for (int row = 0; row < N_FOLDS; row++) {
    int other = folds[3 * row + 1], is_series = folds[3 * row + 2];
    own = folds[3 * row];
    held[own] = is_series ? lesser(held[own], held[other]) : held[own] + held[other];
    room[own] = is_series ? lesser(room[own], room[other]) : room[own] + room[other];
  }
  return held[own] / (held[own] + room[own] + 1e-300);
}

static double value_of(Pack *pack, unsigned reference) {
  if (reference <= COOLANT) return pack->inputs[reference];
  if (reference <= GIVEN) return reference == SOC ? soc_of(pack) : reference == GIVEN ? pack->now.load : pack->now.volts[0];
  if (reference < LIMITS) return extreme(pack, (reference - EXTREMES) / 2, reference % 2 ? 1 : -1);
  if (reference < OUTLET) return pack->now.signals[DISCHARGE_LIMIT + reference - LIMITS];
  if (reference == OUTLET) return pack->now.outlet;
  return of_a_cell(&pack->readings[(reference - CELLS) / 4], (reference - CELLS) % 4);
}

FMI(int, fmi2Reset)(Unit *unit) {
  memset(&unit->pack, 0, sizeof unit->pack);
  unit->pack.inputs[AMBIENT] = USUAL_AMBIENT, unit->pack.inputs[COOLANT] = USUAL_INLET;
  unit->is_started = unit->is_running = 0;
  return OK;
}

FMI(void *, fmi2Instantiate)(const char *name, int type, const char *guid, const char *resources,
                             const Callbacks *callbacks, int visible, int logs) {
  Unit *unit = calloc(1, sizeof *unit);
  if (!unit) return NULL;
  if (callbacks) unit->callbacks = *callbacks;
  snprintf(unit->name, sizeof unit->name, "%s", name ? name : "");
  if (type != FOR_CO_SIMULATION || !guid || strcmp(guid, GUID)) {
    fail(unit, "This library is for co-simulation, with its own modelDescription.xml.");
    free(unit);
    return NULL;
  }
  unit->pack.inputs[AMBIENT] = USUAL_AMBIENT, unit->pack.inputs[COOLANT] = USUAL_INLET;
  return unit;
}

FMI(int, fmi2SetReal)(Unit *unit, const unsigned *references, size_t count, const double *values) {
  for (size_t k = 0; k < count; k++) {
    if (references[k] > COOLANT) return fail(unit, "Only the inputs can be set.");
    if (!isfinite(values[k])) return fail(unit, "An input is no number; check what feeds it.");
    if (references[k] != CURRENT && !(values[k] >= 150 && values[k] <= 1000))
      return fail(unit, "A temperature is out of range; give kelvin (25 Celsius is 298.15).");
    unit->pack.inputs[references[k]] = values[k], unit->pack.input_slopes[references[k]] = 0;
    unit->is_started = unit->is_running;
  }
  return OK;
}

FMI(int, fmi2SetRealInputDerivatives)(Unit *unit, const unsigned *references, size_t count,
                                      const int *orders, const double *values) {
  for (size_t k = 0; k < count; k++) {
    if (references[k] > COOLANT || orders[k] != 1) return fail(unit, "Only an input's first derivative can be set.");
    unit->pack.input_slopes[references[k]] = values[k];
  }
  return OK;
}

FMI(int, fmi2GetReal)(Unit *unit, const unsigned *references, size_t count, double *values) {
  if (started(unit) != OK) return FAULT;
  for (size_t k = 0; k < count; k++) {
    if ((references[k] > OUTLET && references[k] < CELLS) || references[k] >= CELLS + 4 * N_CELLS)
      return fail(unit, "No variable has that reference.");
    values[k] = value_of(&unit->pack, references[k]);
  }
  return OK;
}

FMI(int, fmi2ExitInitializationMode)(Unit *unit) {
  unit->is_running = 1;
  return started(unit);
}

FMI(int, fmi2DoStep)(Unit *unit, double time, double seconds, int is_final) {
  if (!(seconds >= 0 && isfinite(seconds))) return fail(unit, "A step must last some seconds.");
  return started(unit) == OK ? status_of(unit, advance(&unit->pack, seconds)) : FAULT;
}

FMI(const char *, fmi2GetTypesPlatform)(void) { return "default"; }
FMI(const char *, fmi2GetVersion)(void) { return "2.0"; }
FMI(void, fmi2FreeInstance)(Unit *unit) { free(unit); }
FMI(int, fmi2SetDebugLogging)(Unit *unit, int logs, size_t count, const char **names) { return OK; }
FMI(int, fmi2SetupExperiment)(Unit *unit, int a, double tolerance, double begin, int b, double end) { return OK; }
FMI(int, fmi2EnterInitializationMode)(Unit *unit) { return OK; }
FMI(int, fmi2Terminate)(Unit *unit) { return OK; }

/* The standard wants these too. The unit has no such variables, and does not offer the rest. */
#define OF_NO_VARIABLES(name) \
  FMI(int, name)(Unit *unit, const unsigned *references, size_t count, void *values) { \
    return count ? fail(unit, "Every variable is a real number.") : OK; \
  }
#define NOT_OFFERED(name) \
  FMI(int, name)(Unit *unit) { return fail(unit, "This unit does not offer " #name "."); }

OF_NO_VARIABLES(fmi2GetInteger)
OF_NO_VARIABLES(fmi2GetBoolean)
OF_NO_VARIABLES(fmi2GetString)
OF_NO_VARIABLES(fmi2SetInteger)
OF_NO_VARIABLES(fmi2SetBoolean)
OF_NO_VARIABLES(fmi2SetString)
NOT_OFFERED(fmi2GetFMUstate)
NOT_OFFERED(fmi2SetFMUstate)
NOT_OFFERED(fmi2FreeFMUstate)
NOT_OFFERED(fmi2SerializedFMUstateSize)
NOT_OFFERED(fmi2SerializeFMUstate)
NOT_OFFERED(fmi2DeSerializeFMUstate)
NOT_OFFERED(fmi2GetDirectionalDerivative)
NOT_OFFERED(fmi2GetRealOutputDerivatives)
NOT_OFFERED(fmi2CancelStep)
NOT_OFFERED(fmi2GetStatus)
NOT_OFFERED(fmi2GetRealStatus)
NOT_OFFERED(fmi2GetIntegerStatus)
NOT_OFFERED(fmi2GetBooleanStatus)
NOT_OFFERED(fmi2GetStringStatus)
