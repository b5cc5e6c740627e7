// XDMA loses an interrupt unless the request stays high until both it and the host have acknowledged it.
module dmd_interrupt (
    input  wire clk,
    input  wire rst,
    input  wire news,
    input  wire host_ack,
    input  wire irq_ack,
    output reg  irq_req
);
    reg pending, delivered, handled;

    always @(posedge clk) begin
        if (host_ack) {pending, handled} <= 2'b01;
        if (news) pending <= 1;
        if (irq_ack) delivered <= 1;
        if (!irq_req) {irq_req, delivered, handled} <= {pending && !host_ack, 2'b00};
        else if (delivered && handled) irq_req <= 0;
        if (rst) {irq_req, pending} <= 0;
    end
endmodule
