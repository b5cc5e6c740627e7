`include "registers.vh"

// Asks card memory for the rows of one plane, as fast as the buffer has room. A beat is 64 bytes, and a
// unit 16; places in the buffer carry two more bits than it needs, so that differences have a sign.
module dmd_fetch (
    input  wire        clk,
    input  wire        rst,
    input  wire        start,        // only while idle
    input  wire        cancel,
    input  wire [15:0] slot,
    input  wire [15:0] next_slot,
    input  wire [10:0] tile_row,
    input  wire [10:0] rows,
    output wire        idle,

    output wire        asks,
    output wire [27:0] ask_beat,
    output wire [5:0]  ask_beats,
    input  wire        granted,
    input  wire        beat_arrives,

    input  wire [14:0] oldest_unit,
    output reg  [14:0] first_unit,
    output reg  [12:0] end_beat
);
    localparam [11:0] TILE_BEATS = `DMD_TILE_ROWS * 240 / 64;
    localparam [12:0] MOST_IN_FLIGHT = 256;
    // The buffer, less a burst and the row that is on the bus.
    localparam [14:0] MOST_UNITS = 4 * (2048 - 32 - 8);

    reg  [15:0] from_slot, then_slot;
    reg  [11:0] beat, beats_left;
    reg  [12:0] asked_beat;
    wire [13:0] start_unit = {3'd0, tile_row} * 15;
    wire [13:0] span = {3'd0, rows} * 15 + {12'd0, start_unit[1:0]} + 3;
    wire [1:0]  unused_span = span[1:0];

    // Bursts end on multiples of 2 KiB, so none crosses the 4 KiB boundary that AXI forbids.
    wire [11:0] to_boundary = beat[11:5] == TILE_BEATS[11:5] ? TILE_BEATS - beat : 32 - {7'd0, beat[4:0]};
    wire [11:0] burst = beats_left < to_boundary ? beats_left : to_boundary;
    wire [14:0] promised = {asked_beat, 2'd0} - oldest_unit;
    wire [12:0] in_flight = asked_beat - end_beat;

    assign asks = beats_left != 0 && (promised[14] || promised <= MOST_UNITS) && in_flight < MOST_IN_FLIGHT;
    assign ask_beat = {from_slot, beat};
    assign ask_beats = burst[5:0];
    assign idle = beats_left == 0 && in_flight == 0;

    always @(posedge clk) begin
        if (beat_arrives) end_beat <= end_beat + 1;
        if (granted) begin
            asked_beat <= asked_beat + {1'b0, burst};
            beats_left <= beats_left - burst;
            if (beat + burst == TILE_BEATS) {from_slot, beat} <= {then_slot, 12'd0};
            else beat <= beat + burst;
        end
        if (start) begin
            {from_slot, then_slot} <= {slot, next_slot};
            {beat, beats_left} <= {start_unit[13:2], span[13:2]};
            first_unit <= {end_beat, start_unit[1:0]};
        end
        if (cancel || rst) beats_left <= 0;
        if (rst) {asked_beat, end_beat} <= 0;
    end
endmodule
