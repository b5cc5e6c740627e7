// 128 KiB of rows on their way from card memory to the bus. It is written 64 bytes at a time, and read in
// units of 16. The two halves of a row go out side by side, 7 units apart, and so never share a bank.
module dmd_buffer (
    input  wire         clk,
    input  wire         write,
    input  wire [10:0]  beat,
    input  wire [511:0] data,
    input  wire [12:0]  left_unit,
    output reg  [127:0] left,       // that unit, two clocks later
    output reg  [127:0] right       // and the one 7 after it
);
    wire [12:0]  right_unit = left_unit + 7;
    wire [127:0] read[0:3];
    reg  [1:0]   left_bank, right_bank;

    genvar i;
    generate
        for (i = 0; i < 4; i = i + 1) begin : bank
            reg  [127:0] memory[0:2047];
            reg  [127:0] out;
            wire [10:0]  address = left_unit[1:0] == i ? left_unit[12:2] : right_unit[12:2];
            always @(posedge clk) begin
                if (write) memory[beat] <= data[128*i+:128];
                out <= memory[address];
            end
            assign read[i] = out;
        end
    endgenerate

    always @(posedge clk) begin
        {left_bank, right_bank} <= {left_unit[1:0], right_unit[1:0]};
        left <= read[left_bank];
        right <= read[right_bank];
    end
endmodule
