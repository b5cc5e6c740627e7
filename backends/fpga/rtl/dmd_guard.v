// Decides whether the mirrors may be tilted. Whenever they may not, it has them floated.
module dmd_guard (
    input  wire        clk,
    input  wire        rst,
    input  wire [63:0] now,
    input  wire        ready,
    input  wire        park,
    input  wire        prepare,
    input  wire        renew,
    input  wire [31:0] watchdog_ticks,
    input  wire        memory_error,
    input  wire        commit,
    input  wire        float_sent,
    output reg         live,
    output wire        admits,         // `prepare` is obeyed
    output reg         flat,
    output wire        wants_float,
    output wire        desperate,      // the DLPC410 will take no float command, which leaves PWR_FLOAT
    output reg         lapsed,
    output reg         memory_failed,
    output reg         interrupted
);
    wire       silent, unused_near;
    reg [15:0] float_wait;

    dmd_timer watchdog (
        .clk(clk), .rst(rst), .now(now), .start(renew || prepare), .ticks({8'd0, watchdog_ticks}),
        .over(silent), .near(unused_near)
    );

    // The causes latch, so that a host that wakes up late cannot carry on as if nothing had happened.
    assign admits = prepare && ready && (live || flat) && !lapsed && !memory_failed && !interrupted;
    assign wants_float = ready && !live && !flat;
    assign desperate = float_wait[15];

    always @(posedge clk) begin
        if (rst || park) {live, lapsed, memory_failed, interrupted} <= 0;
        else if (live && (silent || memory_error || !ready))
            {live, lapsed, memory_failed, interrupted} <= {1'b0, silent, memory_error, !ready};
        else if (admits) live <= 1;

        if (rst || !ready || commit) flat <= 0;
        else if (float_sent) flat <= 1;

        float_wait <= !rst && wants_float ? float_wait + 1 : 0;
    end
endmodule
