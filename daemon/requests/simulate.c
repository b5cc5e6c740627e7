#include "daemon/requests/handlers.h"
#include "daemon/station/describe.h"

static bool reply_with_simulation(struct request *request, struct error *error)
{
    struct simulation *result = &request->order.command.simulation;
    Dmdd__Picture mirrors, memory, integral;
    Dmdd__Simulation simulation = DMDD__SIMULATION__INIT;
    (void)error;
    simulation.panel = (char *)result->panel;
    simulation.mirrors = describe_picture(&mirrors, result->mirrors);
    simulation.memory = describe_picture(&memory, result->memory);
    simulation.integral = describe_picture(&integral, result->integral);
    simulation.integral_ns = (uint64_t)result->integral_ns;
    if (result->trace)
        simulation.trace = result->trace;
    return REPLY_WITH(request, SIMULATION, simulation, &simulation);
}

bool handle_simulate(struct request *request, struct error *error)
{
    const Dmdd__Simulate *wanted = request->message->simulate;
    (void)error;
    request->order.command.simulation = (struct simulation){
        .action = (enum sim_action)wanted->action,
        .count = wanted->count,
        .duration_ns = (int64_t)wanted->duration_ns,
    };
    return request_command(request, COMMAND_SIMULATE, reply_with_simulation);
}
