/* FMI 2.0, for model exchange and for co-simulation, about a function without states or time.
 *
 * The types are declared here, since the standard's headers are the importer's to supply and this file has to
 * compile without them. Value references count the inputs from 0, then the outputs, then the flag `outside`.
 * INPUTS, OUTSIDE, `predict`, `guid_of_model`, `starts` and `is_category` are defined before this text.
 */

#include <stddef.h>

#if defined _WIN32 || defined __CYGWIN__
#define EXPORTED __declspec(dllexport)
#elif defined __GNUC__
#define EXPORTED __attribute__((visibility("default")))
#else
#define EXPORTED
#endif
#define JOINED(a, b) a##b
#define EXPANDED(a, b) JOINED(a, b)
#ifdef FMI2_FUNCTION_PREFIX
#define FMI(type, name) type EXPANDED(FMI2_FUNCTION_PREFIX, fmi2##name)
#else
#define FMI(type, name) EXPORTED type fmi2##name
#endif
/* Each function is declared before it is defined, as strict compilers ask. */
#define FUNCTION(type, name, parameters) FMI(type, name) parameters; FMI(type, name) parameters

typedef enum { OK, WARNING, DISCARD, FAILED } Status;

typedef struct {
    void (*log)(void *, const char *, Status, const char *, const char *, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void (*step_finished)(void *, Status);
    void *environment;
} Callbacks;

typedef struct {
    int new_states_needed, terminate, nominals_changed, states_changed, next_time_defined;
    double next_time;
} EventInfo;

typedef struct {
    double values[OUTSIDE + 1];
    int current; /* whether the outputs are those of the present inputs */
} State;

typedef struct {
    State state;
    Callbacks callbacks;
    int warned;
    char name[256];
} Unit;

static Status refuse(Unit *unit, const char *why)
{
    if (unit->callbacks.log)
        unit->callbacks.log(unit->callbacks.environment, unit->name, FAILED, "logStatusError", "%s", why);
    return FAILED;
}

static Status reset(Unit *unit)
{
    for (size_t i = 0; i < INPUTS; i++) unit->state.values[i] = starts[i];
    unit->state.current = unit->warned = 0;
    return OK;
}

static Status update(Unit *unit)
{
    double *values = unit->state.values;
    if (!unit->state.current) values[OUTSIDE] = predict(values, values + INPUTS);
    unit->state.current = 1;
    if (isnan(values[INPUTS])) return refuse(unit, "An input is not finite, or is no label's index.");
    if (values[OUTSIDE] > 0.0 && !unit->warned && unit->callbacks.log) {
        unit->warned = 1; /* once, since a simulation may stay outside for thousands of steps */
        unit->callbacks.log(unit->callbacks.environment, unit->name, WARNING, "logStatusWarning", "%s",
                            "An input is outside its valid range, so the model is guessing.");
    }
    return OK;
}

/* The variables that are of each type. */
static int is_real(unsigned at) { return at < INPUTS ? !is_category[at] : at < OUTSIDE; }
static int is_integer(unsigned at) { return at < INPUTS && is_category[at]; }
static int is_boolean(unsigned at) { return at == OUTSIDE; }

#define GET(name, type, is_of_type)                                                            \
    FUNCTION(Status, name, (Unit *unit, const unsigned at[], size_t count, type values[]))     \
    {                                                                                          \
        for (size_t k = 0; k < count; k++) {                                                   \
            if (!is_of_type(at[k])) return refuse(unit, "There is no such variable.");         \
            if (at[k] >= INPUTS && update(unit) != OK) return FAILED;                          \
            values[k] = (type)unit->state.values[at[k]];                                       \
        }                                                                                      \
        return OK;                                                                             \
    }
#define SET(name, type, is_of_type)                                                               \
    FUNCTION(Status, name, (Unit *unit, const unsigned at[], size_t count, const type values[]))  \
    {                                                                                             \
        for (size_t k = 0; k < count; k++) {                                                      \
            if (at[k] >= INPUTS || !is_of_type(at[k])) return refuse(unit, "There is no such input."); \
            unit->state.values[at[k]] = values[k];                                                \
            unit->state.current = 0;                                                              \
        }                                                                                         \
        return OK;                                                                                \
    }
GET(GetReal, double, is_real)
GET(GetInteger, int, is_integer)
GET(GetBoolean, int, is_boolean)
SET(SetReal, double, is_real)
SET(SetInteger, int, is_integer)
SET(SetBoolean, int, is_boolean)

FUNCTION(const char *, GetTypesPlatform, (void)) { return "default"; }
FUNCTION(const char *, GetVersion, (void)) { return "2.0"; }

FUNCTION(Unit *, Instantiate, (const char *name, int type, const char *guid, const char *resources,
                               const Callbacks *callbacks, int visible, int logging))
{
    Unit *unit;
    (void)type, (void)resources, (void)visible, (void)logging;
    if (!name || !guid || !callbacks || !callbacks->allocate || !callbacks->release) return NULL;
    if (!(unit = (Unit *)callbacks->allocate(1, sizeof(Unit)))) return NULL;
    unit->callbacks = *callbacks;
    for (size_t i = 0; i + 1 < sizeof unit->name && name[i]; i++) unit->name[i] = name[i];
    for (size_t i = 0; i < sizeof guid_of_model; i++) {
        if (guid[i] != guid_of_model[i]) {
            refuse(unit, "The model description belongs to another model.");
            callbacks->release(unit);
            return NULL;
        }
    }
    reset(unit);
    return unit;
}

FUNCTION(void, FreeInstance, (Unit *unit)) { if (unit) unit->callbacks.release(unit); }
FUNCTION(Status, Reset, (Unit *unit)) { return reset(unit); }

FUNCTION(Status, GetFMUstate, (Unit *unit, State **state))
{
    if (!*state && !(*state = (State *)unit->callbacks.allocate(1, sizeof(State)))) return FAILED;
    **state = unit->state;
    return OK;
}

FUNCTION(Status, SetFMUstate, (Unit *unit, State *state))
{
    unit->state = *state;
    return OK;
}

FUNCTION(Status, FreeFMUstate, (Unit *unit, State **state))
{
    if (*state) unit->callbacks.release(*state);
    *state = NULL;
    return OK;
}

FUNCTION(Status, NewDiscreteStates, (Unit *unit, EventInfo *events))
{
    const EventInfo none = {0, 0, 0, 0, 0, 0.0};
    (void)unit;
    *events = none;
    return OK;
}

FUNCTION(Status, CompletedIntegratorStep, (Unit *unit, int no_return, int *event, int *terminate))
{
    (void)unit, (void)no_return;
    *event = *terminate = 0;
    return OK;
}

/* The standard asks for all of the rest, though a function without states has nothing to do in them. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
#define IDLE(name, parameters) FUNCTION(Status, name, parameters) { return OK; }
#define NONE(name, parameters) FUNCTION(Status, name, parameters) { return count ? FAILED : OK; }
#define LACKING(name, parameters) \
    FUNCTION(Status, name, parameters) { return refuse(unit, "This unit does not offer fmi2" #name "."); }
#define UNKNOWN(name, type) FUNCTION(Status, name, (Unit *unit, int kind, type *value)) { return DISCARD; }

IDLE(SetDebugLogging, (Unit *unit, int on, size_t count, const char *const categories[]))
IDLE(SetupExperiment, (Unit *unit, int has_tolerance, double tolerance, double start, int has_stop, double stop))
IDLE(EnterInitializationMode, (Unit *unit))
IDLE(ExitInitializationMode, (Unit *unit))
IDLE(Terminate, (Unit *unit))
IDLE(EnterEventMode, (Unit *unit))
IDLE(EnterContinuousTimeMode, (Unit *unit))
IDLE(SetTime, (Unit *unit, double time))
IDLE(DoStep, (Unit *unit, double time, double step, int no_return))
NONE(GetString, (Unit *unit, const unsigned at[], size_t count, const char *values[]))
NONE(SetString, (Unit *unit, const unsigned at[], size_t count, const char *const values[]))
NONE(SetContinuousStates, (Unit *unit, const double values[], size_t count))
NONE(GetContinuousStates, (Unit *unit, double values[], size_t count))
NONE(GetNominalsOfContinuousStates, (Unit *unit, double values[], size_t count))
NONE(GetDerivatives, (Unit *unit, double values[], size_t count))
NONE(GetEventIndicators, (Unit *unit, double values[], size_t count))
LACKING(SerializedFMUstateSize, (Unit *unit, State *state, size_t *size))
LACKING(SerializeFMUstate, (Unit *unit, State *state, char bytes[], size_t size))
LACKING(DeSerializeFMUstate, (Unit *unit, const char bytes[], size_t size, State **state))
LACKING(GetDirectionalDerivative, (Unit *unit, const unsigned unknown[], size_t unknowns, const unsigned known[],
                                   size_t knowns, const double seeds[], double slopes[]))
LACKING(SetRealInputDerivatives, (Unit *unit, const unsigned at[], size_t count, const int orders[],
                                  const double values[]))
LACKING(GetRealOutputDerivatives, (Unit *unit, const unsigned at[], size_t count, const int orders[],
                                   double values[]))
LACKING(CancelStep, (Unit *unit))
UNKNOWN(GetStatus, Status)
UNKNOWN(GetRealStatus, double)
UNKNOWN(GetIntegerStatus, int)
UNKNOWN(GetBooleanStatus, int)
UNKNOWN(GetStringStatus, const char *)
