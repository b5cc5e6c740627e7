// The DLPC410's life: reset, initialisation and power-down.
module dmd_power (
    input  wire        clk,
    input  wire        rst,
    input  wire [63:0] now,
    input  wire        power_down,
    input  wire        wake,
    input  wire        power_fail,
    input  wire        init_active,
    output reg         arst_n,
    output reg         floating,     // PWR_FLOAT is asserted
    output wire        training,
    output wire        ready,
    output wire        powered_down
);
    localparam [39:0] ARST_TICKS = 200_000;  // 1 ms
    localparam [39:0] FLOAT_TICKS = 60_000;  // the 300 us of DLPS025
    localparam [2:0] STARTING = 0, RESETTING = 1, AWAITING_INIT = 2, INITIALISING = 3, READY = 4,
                     POWERING_DOWN = 5, POWERED_DOWN = 6;

    reg  [2:0] state;
    wire       down = state == POWERING_DOWN || state == POWERED_DOWN;
    wire       goes_down = !down && (power_down || power_fail);
    wire       waited, unused_near;

    dmd_timer timer (
        .clk(clk), .rst(rst), .now(now), .start(goes_down || state == STARTING),
        .ticks(goes_down ? FLOAT_TICKS : ARST_TICKS), .over(waited), .near(unused_near)
    );

    always @(posedge clk) begin
        if (rst) state <= STARTING;
        else if (goes_down) state <= POWERING_DOWN;
        else
            case (state)
                STARTING:      state <= RESETTING;
                RESETTING:     if (waited) state <= AWAITING_INIT;
                AWAITING_INIT: if (init_active) state <= INITIALISING;
                INITIALISING:  if (!init_active) state <= READY;
                READY:         if (init_active) state <= INITIALISING;
                POWERING_DOWN: if (waited) state <= POWERED_DOWN;
                // PWR_FLOAT latches in the DLPC410, so the only way back is through its reset.
                default:       if (wake && !power_fail) state <= STARTING;
            endcase
        arst_n   <= !rst && state != STARTING && state != RESETTING;
        floating <= !rst && down;
    end

    assign ready = state == READY;
    assign training = !ready && !down;
    assign powered_down = state == POWERED_DOWN;
endmodule
