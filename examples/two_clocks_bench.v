// Plays the payloads of beats.hex into the module `feedback` of two_clocks.py, one in every PERIOD cycles of the
// readout clock, and prints the flip of each experiment. Set IN to a payload's width, and BEATS to the lines.
`timescale 1ns / 1ps
module bench #(parameter IN = 1, BEATS = 1, PERIOD = 30);
  reg clk = 0, readout_clk = 0, rst = 1, readout_rst = 1;
  reg [IN-1:0] beats[0:BEATS-1];
  integer cycle = 0;
  wire strobe = cycle % PERIOD == PERIOD - 1 && cycle < BEATS * PERIOD;
  wire flips, lost, done;

  feedback feedback (
    .clk(clk), .rst(rst), .readout_clk(readout_clk), .readout_rst(readout_rst),
    .beat(beats[cycle / PERIOD % BEATS]), .strobe(strobe), .flips(flips), .lost(lost), .done(done));

  initial $readmemh("beats.hex", beats);
  always #5 clk = !clk;
  always #3.5 readout_clk = !readout_clk;
  // The two resets overlap, and each ends at an edge of its own clock.
  always @(posedge readout_clk) begin
    readout_rst <= $time < 100;
    cycle <= readout_rst ? 0 : cycle + 1;
    if (cycle == BEATS * PERIOD + 2000) $finish(0);
  end
  always @(posedge clk) begin
    rst <= $time < 100;
    if (done && lost) $display("lost");
    else if (done) $display("%b", flips);
  end
endmodule
