// The far end of a UART, wired to the two pins of the simulated board top level.

#include <cstdint>
#include <deque>

#include "Vboard.h"
#include "verilated.h"

struct Board {
    VerilatedContext context;
    Vboard top{&context};
    std::deque<bool> levels;
    int since_start = -1, byte = 0;
};

extern "C" {

Board* board_open() { return new Board; }

void board_close(Board* board) { delete board; }

int board_leds(Board* board) { return board->top.leds; }

// Sends `count` bytes, runs until both lines have been idle for `rest` cycles, and returns the bytes received.
int board_run(Board* b, int divisor, const uint8_t* sent, int count, int rest, uint8_t* received, int room) {
    for (int i = 0; i < count; i++)
        for (int bit = 0; bit < 10; bit++) b->levels.insert(b->levels.end(), divisor, (0x200 | sent[i] << 1) >> bit & 1);
    int found = 0;
    for (int idle = 0; idle < rest && found < room; idle++) {
        b->top.rx = b->levels.empty() || b->levels.front();
        if (!b->levels.empty()) b->levels.pop_front(), idle = 0;
        b->top.clk = 0, b->top.eval();
        b->top.clk = 1, b->top.eval();
        if (b->since_start < 0 && b->top.tx) continue;
        idle = 0;
        if (++b->since_start % divisor != divisor / 2) continue;
        if (b->since_start / divisor < 9) {
            b->byte = b->byte >> 1 | b->top.tx << 7;
        } else {
            if (b->top.tx) received[found++] = b->byte;
            b->since_start = -1;
        }
    }
    return found;
}
}
