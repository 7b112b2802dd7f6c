// Runs a kernel's grid on the host: as a library for Python, or as a program under a sanitizer.
#undef _FORTIFY_SOURCE  // It would refuse a jump to another stack.
#include <setjmp.h>
#include <ucontext.h>

#include <barrier>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

struct Dimension { unsigned x; };
thread_local Dimension threadIdx, blockIdx;
Dimension blockDim, gridDim;
void dispatch(int kernel, void** arguments);

enum Mode { SERIAL, FIBRES, THREADS };
static std::barrier<>* barrier;
static jmp_buf scheduler, fibres[1024];
static bool finished[1024];
static int current_kernel;
static void** current_arguments;

void __syncthreads() {
    if (barrier) barrier->arrive_and_wait();
    else if (!_setjmp(fibres[threadIdx.x])) _longjmp(scheduler, 1);
}

// One system thread per CUDA thread: the form in which a sanitizer sees a missing barrier.
static void block_on_threads(unsigned block) {
    std::barrier<> meeting(blockDim.x);
    barrier = &meeting;
    std::vector<std::thread> threads;
    for (unsigned t = 0; t < blockDim.x; ++t)
        threads.emplace_back([&meeting, block, t] {
            blockIdx.x = block, threadIdx.x = t;
            dispatch(current_kernel, current_arguments);
            meeting.arrive_and_drop();
        });
    for (auto& thread : threads) thread.join();
    barrier = nullptr;
}

// The threads take turns from barrier to barrier: far quicker, for whole studies. A fibre is made
// once and then jumped to, as swapcontext makes a system call each time.
static void block_on_fibres() {
    static char stacks[1024][1 << 16];
    static unsigned made = 0;
    static ucontext_t context;
    for (threadIdx.x = made; made < blockDim.x; threadIdx.x = ++made) {
        getcontext(&context);
        context.uc_stack = {stacks[made], 0, sizeof stacks[made]};
        makecontext(&context, [] {
            for (;; finished[threadIdx.x] = true) {
                __syncthreads();
                dispatch(current_kernel, current_arguments);
            }
        }, 0);
        if (!_setjmp(scheduler)) setcontext(&context);
    }
    static bool busy;
    for (unsigned t = 0; t < blockDim.x; ++t) finished[t] = false;
    do {
        busy = false;
        for (threadIdx.x = 0; threadIdx.x < blockDim.x; ++threadIdx.x) {
            if (finished[threadIdx.x]) continue;
            busy = true;
            if (!_setjmp(scheduler)) _longjmp(fibres[threadIdx.x], 1);
        }
    } while (busy);
}

extern "C" void run(int kernel, int blocks, int threads, int mode, void** arguments) {
    gridDim.x = blocks, blockDim.x = threads;
    current_kernel = kernel, current_arguments = arguments;
    for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x) {
        // The first and the last block always get real threads in a contract test.
        const bool edge = blockIdx.x == 0 || blockIdx.x + 1 == gridDim.x;
        if (mode & THREADS && edge) block_on_threads(blockIdx.x);
        else if (mode & FIBRES) block_on_fibres();
        else
            for (threadIdx.x = 0; threadIdx.x < blockDim.x; ++threadIdx.x) dispatch(kernel, arguments);
    }
}

static long long next() {
    long long value;
    if (fread(&value, sizeof value, 1, stdin) != 1) exit(3);
    return value;
}

// Replays the first and last block of a launch from standard input. Each array gets an
// allocation of exactly its size, so that an overrun is seen.
int main() {
    current_kernel = next(), gridDim.x = next(), blockDim.x = next();
    std::vector<long long> values(next());
    std::vector<void*> addresses;
    for (auto& value : values) {
        const bool is_array = next();
        value = next();
        if (is_array) {
            void* data = malloc(value);
            if (value && fread(data, value, 1, stdin) != 1) exit(3);
            value = (long long)data;
        }
        addresses.push_back(&value);
    }
    current_arguments = addresses.data();
    block_on_threads(0);
    if (gridDim.x > 1) block_on_threads(gridDim.x - 1);
}
