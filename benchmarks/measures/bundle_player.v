// Plays played.hex, which has TLAST and TDATA of one beat on each line, into the bundle of the module qec.
// It prints the outcomes and the flags of each experiment's last result.
`timescale 1ns / 1ps
`include "qec.vh"

module player;
  localparam IN = 8 * `QEC_SYNDROME_BYTES, OUT = 8 * `QEC_RESULT_BYTES;
  reg aclk = 0, aresetn = 0, valid = 0;
  reg [IN:0] beat = 0, next;
  wire ready, has_result, is_last;
  wire [OUT-1:0] result;
  integer file, sent = 0, answered = 0;
  reg has_ended = 0;

  qec decoder (
    .aclk(aclk), .aresetn(aresetn), .cannot_wait(1'b0), .backlog(),
    .s_axis_tvalid(valid), .s_axis_tready(ready), .s_axis_tdata(beat[IN-1:0]), .s_axis_tlast(beat[IN]),
    .m_axis_tvalid(has_result), .m_axis_tready(1'b1), .m_axis_tdata(result), .m_axis_tlast(is_last)
  );

  initial file = $fopen("played.hex", "r");
  initial #20 aresetn = 1;
  initial forever #5 aclk = !aclk;

  always @(posedge aclk)
    if (aresetn) begin
      if ((!valid || ready) && !has_ended) begin
        has_ended = $fscanf(file, "%h", next) != 1;
        {valid, beat} <= {!has_ended, next};
        if (!has_ended && next[IN]) sent = sent + 1;
      end
      if (has_result && is_last) begin
        $display("result %0d %0d", result[`QEC_RESULT_OUTCOMES_OFFSET+:`QEC_RESULT_OUTCOMES_WIDTH],
                 result[`QEC_RESULT_OVERFLOW_OFFSET] | result[`QEC_RESULT_SHORT_OFFSET]
                     | result[`QEC_RESULT_BAD_KIND_OFFSET] | result[`QEC_RESULT_UNEXPLAINED_OFFSET]);
        answered = answered + 1;
      end
      if (has_ended && answered == sent) $finish;
    end
endmodule
