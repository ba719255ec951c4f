// Drives the emitted Verilog as `bench.py` describes, through the module that `verilator_bench.py` writes.

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

#include "Vbench.h"
#include "Vbench__Syms.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

#if VM_TRACE
// Verilator aborts the whole process when a write fails. This keeps the cause for `bench_close` instead.
struct WavesFile : VerilatedVcdFile {
    int failure = 0;

    ssize_t write(const char* data, ssize_t size) override {
        if (failure) return size;
        const ssize_t written = VerilatedVcdFile::write(data, size);
        if (written >= 0 || errno == EINTR) return written;
        failure = errno;
        return size;
    }
};
#endif

struct Bench {
    VerilatedContext context;
    std::unique_ptr<Vbench> top;
#if VM_TRACE
    WavesFile file;
    VerilatedVcdC waves{&file};
#endif
    int64_t edge = 0, source = 1, open = 0, seen_at = -1;
    // Payloads, their clock edges, and what the trace port has shown.
    std::vector<uint8_t> logs[3], seen;

    void settle(bool clock) {
        top->clk = clock;
        top->eval();
#if VM_TRACE
        waves.dump(context.time());
#endif
        context.timeInc(5000);
    }

    // Whether the whole model, inputs included, is as it was after the last call, which was a cycle ago.
    bool unchanged() {
        const auto state = reinterpret_cast<const uint8_t*>(top->rootp->vlSymsp);
        const bool same = seen_at == edge - 1 && !std::memcmp(seen.data(), state, seen.size());
        if (!same) seen.assign(state, state + sizeof(Vbench__Syms));
        seen_at = edge;
        return same;
    }

    void append(int log, const void* data, size_t size) {
        auto bytes = static_cast<const uint8_t*>(data);
        logs[log].insert(logs[log].end(), bytes, bytes + size);
    }

    // Logs the event on the trace port, and the result that is taken at this edge. Returns whether one is.
    bool note(int64_t result_bytes, int64_t shown_bytes) {
        if (top->happens) append(2, top->shown.data(), shown_bytes);
        if (!top->take || !top->answers) return false;
        append(0, top->result.data(), result_bytes);
        append(1, &edge, sizeof edge);
        open -= top->closes;
        return true;
    }
};

}  // namespace

extern "C" {

void bench_reset(Bench* bench) {
    bench->top->rst = 1;
    bench->settle(false);
    bench->settle(true);
    bench->top->rst = 0;
    bench->edge = bench->open = 0;
    bench->source = 1;
    bench->seen_at = -1;
}

Bench* bench_open(const char* vcd) {
    auto bench = new Bench;
    bench->context.threads(1);
    bench->context.traceEverOn(vcd != nullptr);
    bench->top = std::make_unique<Vbench>(&bench->context);
#if VM_TRACE
    bench->top->trace(&bench->waves, 99);
    bench->waves.open(vcd);
#endif
    bench_reset(bench);
    return bench;
}

// Returns the errno of a failed write of the waveforms, or 0.
int bench_close(Bench* bench) {
    int failure = 0;
#if VM_TRACE
    bench->waves.close();
    failure = bench->file.failure;
#endif
    bench->top->final();
    delete bench;
    return failure;
}

// Returns the largest backlog, or -1 if nothing happens for `patience` cycles.
int64_t bench_run(Bench* b, const uint8_t* beats, const int64_t* delays, const uint8_t* ends,
                  const uint8_t* waits, const uint8_t* ready, int64_t* departed, uint8_t* taken,
                  int64_t count, int64_t ready_period, int64_t cannot_wait, int64_t linger,
                  int64_t beat_bytes, int64_t result_bytes, int64_t shown_bytes, int64_t patience) {
    Vbench& top = *b->top;
    for (auto& log : b->logs) log.clear();
    top.cannot_wait = cannot_wait;
    int64_t index = 0, idle = 0, max_backlog = 0;
    bool waiting = false;

    while (waiting || index < count || b->edge < b->source + linger) {
        b->edge++;
        const bool offer = !waiting && index < count && b->edge >= b->source + delays[index];
        top.offer = offer;
        top.take = ready[b->edge % ready_period];
        if (offer) std::memcpy(top.beat.data(), beats + index * beat_bytes, beat_bytes);
        b->settle(false);

        idle = offer || waiting ? idle + 1 : 0;
        if (offer && (top.accepts || cannot_wait)) {
            departed[index] = b->source = b->edge;
            taken[index] = top.accepts;
            b->open += ends[index];
            waiting = waits[index++];
            idle = 0;
        }
        if (b->note(result_bytes, shown_bytes)) idle = 0;
        if (waiting && !b->open) {
            b->source = b->edge;
            waiting = false;
        }
        if (idle > patience) return -1;
        b->settle(true);
        max_backlog = std::max<int64_t>(max_backlog, top.backlog);

        // A model that a cycle leaves as it was stays so until the next beat. Waveforms get every cycle.
        if (!VM_TRACE && !offer && !waiting && ready_period == 1) {
            const int64_t next = b->source + (index < count ? delays[index] : linger + 1);
            if (next - b->edge > 4 && b->unchanged()) b->edge = next - 1;
        }
    }
    return max_backlog;
}

// Returns 0, or -1 if no result comes and no word is taken for `patience` cycles.
int64_t bench_write(Bench* b, const uint64_t* words, int64_t count, int64_t spell, int64_t result_bytes,
                    int64_t shown_bytes, int64_t patience) {
    Vbench& top = *b->top;
    for (auto& log : b->logs) log.clear();
    top.offer = 0;
    top.take = 1;
    int64_t quiet = 0, idle = 0, sent = 0;

    // One more turn than there are words waits for the port to be ready again.
    while (sent <= count) {
        b->edge++;
        const bool is_due = quiet >= spell;
        top.writes = is_due && sent < count;
        if (sent < count) top.word = words[sent];
        b->settle(false);

        const bool answers = b->note(result_bytes, shown_bytes), advances = is_due && top.writable;
        sent += advances;
        if (!is_due) quiet = top.happens || answers || top.backlog ? 0 : quiet + 1;
        idle = answers || advances ? 0 : idle + 1;
        if (idle > patience) return -1;
        b->settle(true);
    }
    b->source = b->edge;
    return 0;
}

// Returns the size of a log, and copies it if there is somewhere to.
int64_t bench_log(Bench* bench, int64_t log, uint8_t* copy) {
    if (copy) std::copy(bench->logs[log].begin(), bench->logs[log].end(), copy);
    return bench->logs[log].size();
}
}
