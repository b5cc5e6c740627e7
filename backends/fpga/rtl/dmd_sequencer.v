`include "registers.vh"

// The rules of a run. At every clock it works out which picture should follow the one on the mirrors, and
// has that one staged in the DMD's memory. If the answer changes, the staged picture is dropped. When its
// time has come and all of it is there, a reset commits it.
module dmd_sequencer (
    input  wire                         clk,
    input  wire                         live,
    input  wire [63:0]                  now,
    input  wire                         prepare,
    input  wire [`DMD_COMMAND_BITS-1:0] command,
    input  wire [`DMD_RUN_BITS-1:0]     run,
    input  wire [31:0]                  plane_ticks,
    input  wire [31:0]                  in_delay,
    input  wire                         trigger_edge,

    input  wire                         empty,
    input  wire                         has_next,
    input  wire [`DMD_STEP_BITS-1:0]    next,
    output wire                         step_begins,

    input  wire                         fetch_idle,
    output wire                         stage,
    output wire                         stage_blank,
    output wire [15:0]                  slot,
    output wire [15:0]                  next_slot,
    output wire [10:0]                  tile_row,
    output wire                         drop,
    input  wire                         showable,
    input  wire                         moving,
    output wire                         due,
    output wire                         nearly_due,
    input  wire                         commit,

    output reg                          active,
    output wire                         at_rest,
    output wire                         armed,
    output wire                         paused,
    output wire                         finished,
    output reg  [63:0]                  ended_at,
    output reg  [31:0]                  early_triggers,
    output reg  [31:0]                  underruns,
    output reg  [2:0]                   lights,
    output reg  [2:0]                   attenuation
);
    localparam [1:0] NOTHING = 0, BLANK = 1, PLANE = 2, STEP = 3;  // PLANE is another of the current step

    reg [`DMD_STEP_BITS-1:0] current;
    reg [2:0] plane;
    reg [1:0] staged;
    reg going, begun, darkening, ring_ends, ended, gave_up, triggered;
    reg pause_asked, finish_asked, pausing, finishing;
    reg lit;       // the mirrors show a picture
    reg exposing;  // and it is the step's exposure, not a picture that is being held
    reg timed;     // what they show must not be cut short
    wire time_is_up, time_is_near, too_late_to_choose, delay_is_up, delay_is_near, must_load;

    // What keeps the next step waiting.
    wire expired = !timed || time_is_up;
    wire more_planes = exposing && plane != current[`DMD_STEP_TOP_PLANE];
    wire dark_follows = exposing && current[`DMD_STEP_DARK_TICKS] != 0;
    wire between = !more_planes && !dark_follows;
    wire pass_is_done = finishing && (!begun || current[`DMD_STEP_ENDS_PASS]);
    wire over = ended || gave_up || (!triggered && (pass_is_done || (empty && ring_ends)));
    wire resting = pausing && !triggered && !over;
    wire dry = empty && !over && !resting;
    wire needs_trigger = has_next && next[`DMD_STEP_WAITS] && !triggered && !over && !resting;
    wire waits = over || resting || dry || needs_trigger;

    // What the mirrors do meanwhile. To hold a grey picture is to go on cycling through its planes.
    wire holds = over ? begun && current[`DMD_STEP_HOLD_LAST] && !gave_up :
                 dry ? run[`DMD_RUN_HOLD_DRY] : run[`DMD_RUN_HOLD_WAITING];
    wire goes_dark = going && lit && waits && !holds;
    wire cycles = begun && lit && current[`DMD_STEP_TOP_PLANE] != 0 && holds &&
                  (waits || (triggered && !must_load));

    wire [1:0] wanted = !active ? (darkening && lit ? BLANK : NOTHING) :
                        more_planes ? PLANE :
                        dark_follows || goes_dark ? BLANK :
                        cycles ? PLANE :
                        has_next && !over ? STEP : NOTHING;

    // The plane that is wanted, and how long it is to show.
    wire [`DMD_STEP_BITS-1:0] step = wanted == STEP ? next : current;
    wire [2:0]   new_plane = wanted == STEP || plane == current[`DMD_STEP_TOP_PLANE] ? 0 : plane + 1;
    wire         will_expose = wanted == STEP || more_planes;
    wire [127:0] slots = step[`DMD_STEP_SLOTS], next_slots = step[`DMD_STEP_NEXT_SLOTS];
    wire [39:0]  shortest = {8'd0, plane_ticks};
    wire [39:0]  low_ticks = will_expose ? step[`DMD_STEP_LOW_TICKS] : shortest;
    reg  [39:0]  ticks, ticks_to_choose;

    assign slot = slots[16*new_plane+:16];
    assign next_slot = next_slots[16*new_plane+:16];
    assign tile_row = step[`DMD_STEP_TILE_ROW];
    assign stage_blank = wanted == BLANK;
    assign stage = live && staged == NOTHING && wanted != NOTHING && (stage_blank || fetch_idle);
    assign drop = staged != NOTHING && staged != wanted;

    wire step_is_due = going && expired && !waits && (!triggered || delay_is_up);
    assign due = staged != NOTHING && !drop &&
                 (staged == STEP ? step_is_due : staged == PLANE ? time_is_up : expired);
    assign nearly_due = time_is_near || delay_is_near;
    assign step_begins = commit && staged == STEP;

    wire step_is_over = going && between && expired;
    wire still = holds || (!lit && !moving);
    assign armed = step_is_over && needs_trigger && (cycles || (staged == STEP && !drop && showable));
    assign paused = step_is_over && resting && still;
    assign finished = going && ended && still;
    assign at_rest = !active && staged == NOTHING && wanted == NOTHING;

    wire software_trigger = command[`DMD_COMMAND_TRIGGER];
    wire fires = armed && (trigger_edge || software_trigger);
    wire early = going && !ended && !armed && (software_trigger || trigger_edge && run[`DMD_RUN_COUNT_EARLY]);
    wire late = !commit && (!between || !waits || goes_dark);
    wire underrun = timed && time_is_up && (late || (between && dry && run[`DMD_RUN_COUNT_DRY]));
    wire halts = !live || prepare || command[`DMD_COMMAND_HALT] || command[`DMD_COMMAND_STOP];

    // A timer takes at least 2 clocks, so every delay is given those 2.
    wire [39:0] delay = {8'd0, in_delay} + 2;
    wire [1:0]  unused_near;
    dmd_timer show_timer (
        .clk(clk), .rst(halts), .now(now), .start(commit), .ticks(ticks),
        .over(time_is_up), .near(time_is_near)
    );
    dmd_timer choice_timer (
        .clk(clk), .rst(halts), .now(now), .start(commit), .ticks(ticks_to_choose),
        .over(too_late_to_choose), .near(unused_near[0])
    );
    dmd_timer delay_timer (
        .clk(clk), .rst(halts), .now(now), .start(fires), .ticks(delay),
        .over(delay_is_up), .near(delay_is_near)
    );
    dmd_timer load_timer (
        .clk(clk), .rst(halts), .now(now), .start(fires),
        .ticks(delay > 2 * shortest ? delay - 2 * shortest : 0), .over(must_load), .near(unused_near[1])
    );

    // These lag behind `wanted`, by far less than it takes to load a picture.
    always @(posedge clk) begin
        if (wanted == BLANK) ticks <= current[`DMD_STEP_DARK_TICKS];
        else if (will_expose && new_plane == step[`DMD_STEP_TOP_PLANE]) ticks <= step[`DMD_STEP_TOP_TICKS];
        else ticks <= step[`DMD_STEP_MODULATED] ? low_ticks : low_ticks << new_plane;
        ticks_to_choose <= ticks > shortest ? ticks - shortest : 0;
    end

    always @(posedge clk) begin
        if (stage) staged <= wanted;
        if (drop || commit || !live) staged <= NOTHING;
        if (time_is_up) timed <= 0;
        if (fires) triggered <= 1;
        if (step_begins) begin
            current <= next;
            {begun, triggered} <= 2'b10;
        end
        if (commit) begin
            plane <= new_plane;
            {lit, exposing, timed} <= {staged != BLANK, will_expose, will_expose || dark_follows};
            lights <= staged == BLANK ? 0 : step[`DMD_STEP_LIGHTS];
            attenuation <= staged != BLANK && step[`DMD_STEP_MODULATED] ?
                           step[`DMD_STEP_TOP_PLANE] - new_plane : 0;
        end
        if (step_is_over && over && !ended) {ended, ended_at} <= {1'b1, now};
        if (early) early_triggers <= early_triggers + 1;
        if (underrun) {underruns, gave_up} <= {underruns + 32'd1, run[`DMD_RUN_STOP_ON_UNDERRUN]};

        if (command[`DMD_COMMAND_GO]) going <= active;
        if (command[`DMD_COMMAND_LAST]) ring_ends <= 1;
        if (command[`DMD_COMMAND_FINISH]) finish_asked <= 1;
        if (command[`DMD_COMMAND_PAUSE]) pause_asked <= 1;
        if (command[`DMD_COMMAND_RESUME]) pause_asked <= 0;
        // A change of plan that left no time to load another picture would stretch this one.
        if (expired || !too_late_to_choose) {pausing, finishing} <= {pause_asked, finish_asked};

        if (halts) begin
            {active, darkening} <= {prepare, live && command[`DMD_COMMAND_STOP]};
            {going, begun, exposing, timed, triggered, ring_ends, ended, gave_up} <= 0;
            {pause_asked, finish_asked, pausing, finishing} <= 0;
        end
        if (prepare) {early_triggers, underruns} <= 0;
        if (!live) {lit, lights, attenuation} <= 0;
    end

    wire unused = &{step[`DMD_STEP_PULSE_TICKS], step[`DMD_STEP_DARK_TICKS], step[`DMD_STEP_WAITS],
                    step[`DMD_STEP_ENDS_PASS], step[`DMD_STEP_HOLD_LAST], command, run};
endmodule
