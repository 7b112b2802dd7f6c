// One block for each row. The slots of a row are a queue: the block takes the next 64 events as
// parents, and shares out all their children, so one large main shock occupies every thread.

enum { DELAY, MAGNITUDE, SURVIVAL, CHILDREN };
enum { K, A, C, Q, AMPLITUDE, OMEGA, PHASE, COLUMNS };

// Sorts the slots by time, ties by slot, by merging runs of doubling length.
__device__ inline const int* sorted(const double* days, int count, int* from, int* to) {
    for (int i = threadIdx.x; i < count; i += blockDim.x) from[i] = i;
    __syncthreads();
    for (long long run = 1; run < count; run *= 2) {
        for (int i = threadIdx.x; i < count; i += blockDim.x) {
            const long long own = i & -run, other = own ^ run;
            const double t = days[from[i]];
            long long low = other, high = max(other, min(other + run, (long long)count));
            while (low < high) {
                const long long middle = (low + high) / 2;
                const double there = days[from[middle]];
                if (there < t || (there == t && other < own)) low = middle + 1;
                else high = middle;
            }
            to[min(own, other) + i - own + low - other] = from[i];
        }
        int* const spare = from;
        from = to, to = spare;
        __syncthreads();
    }
    return from;
}

// Row r has the columns from `edges[r]` to `edges[r + 1]` of the tables, by slot. `sizes` (2, rows)
// gets the slots that each row asked for, and its number of events. A row that asked for more than
// it has is unfinished, unless it has `max_events`.
extern "C" __global__ void grow(long long seed, long long stream, const long long* realization,
                                const double* seeds, const long long* seed_count, long long width,
                                const double* laws, double min_magnitude, double beta,
                                double share_below_max, const double* sample, long long sample_size,
                                const double* factors, long long factor_count,
                                double start, double end, long long max_events,
                                const long long* edges, double* days, double* magnitude,
                                int* generation, int* parent, int* rank, int* spare,
                                long long* sizes) {
    __shared__ double origin[BLOCK], low[BLOCK], growth[BLOCK];
    __shared__ long long ends[BLOCK];
    const long long row = blockIdx.x, rows = gridDim.x, at = edges[row], room = edges[row + 1] - at;
    const int me = threadIdx.x;
    const double* law = laws + COLUMNS * row;
    const double c = law[C], q = law[Q], amplitude = law[AMPLITUDE];
    days += at, magnitude += at, generation += at, parent += at, rank += at, spare += at;
    seeds += row * width;
    long long born = seed_count[row], wanted = born;
    for (long long slot = me; slot < born; slot += BLOCK) {
        days[slot] = seeds[slot];
        magnitude[slot] = seeds[rows * width + slot];
        generation[slot] = 0;
        parent[slot] = -1;
    }
    __syncthreads();
    for (long long begin = 0; begin < born && wanted <= room;) {
        const int parents = (int)min((long long)BLOCK, born - begin);
        const long long slot = begin + me;
        ends[me] = 0;
        if (me < parents && days[slot] < end) {
            const bool is_seed = slot < seed_count[row];
            double productivity = is_seed ? seeds[2 * rows * width + slot]
                                          : law[K] * exp(law[A] * (magnitude[slot] - min_magnitude));
            if (factor_count && !is_seed) {
                const double fifth = four_uniforms(seed, stream, realization[row], slot, 1).u[0];
                productivity *= factors[(long long)(fifth * factor_count)];
            }
            origin[me] = days[slot];
            low[me] = fmax(start - origin[me], 0.0) + c;
            growth[me] = exp(q * log((end - origin[me] + c) / low[me])) - 1;
            const double mean = productivity * exp(q * log(low[me])) * growth[me] / q * (1 + amplitude);
            const double u = four_uniforms(seed, stream, realization[row], slot, 0).u[CHILDREN];
            ends[me] = poisson_count(fmin(mean, 2.0 * max_events + 100), u);
        }
        __syncthreads();
        if (me == 0)
            for (int i = 1; i < BLOCK; ++i) ends[i] += ends[i - 1];
        __syncthreads();
        wanted = born + ends[BLOCK - 1];
        int mother = 0;
        for (long long child = born + me; child < min(wanted, room); child += BLOCK) {
            while (born + ends[mother] <= child) ++mother;
            const Four draw = four_uniforms(seed, stream, realization[row], child, 0);
            const double delay = low[mother] * exp(log(1 + draw.u[DELAY] * growth[mother]) / q) - c;
            double t = clip(origin[mother] + fmax(delay, 0.0), start, end);
            if (amplitude != 0) {
                const double phase = law[OMEGA] * log(fmax(t, 1e-300)) + law[PHASE];
                const double factor = 1 + amplitude * cospi(phase * 0.3183098861837907);
                if (!(draw.u[SURVIVAL] * (1 + amplitude) < factor)) t = infinity();
            }
            const double u = draw.u[MAGNITUDE];
            days[child] = t;
            magnitude[child] = sample_size ? sample[(long long)(u * sample_size)]
                                           : min_magnitude - log(1 - u * share_below_max) / beta;
            generation[child] = generation[begin + mother] + 1;
            parent[child] = begin + mother;
        }
        born = min(wanted, room);
        begin += parents;
        __syncthreads();
    }
    if (me == 0) sizes[row] = wanted;
    if (wanted > room && room < max_events) return;

    const int* order = sorted(days, born, rank, spare);
    if (order == rank)
        for (int i = me; i < born; i += BLOCK) spare[i] = rank[i];
    __syncthreads();
    for (int i = me; i < born; i += BLOCK) {
        rank[spare[i]] = i;
        const bool is_last = i + 1 == born || !is_finite(days[spare[i + 1]]);
        if (is_last && is_finite(days[spare[i]])) sizes[rows + row] = i + 1;
    }
}

// Lays the rows end to end, from `bounds[r]` on; `order` is the slots in order of time.
extern "C" __global__ void gather(const long long* edges, const double* days,
                                  const double* magnitude, const int* generation, const int* parent,
                                  const int* rank, const int* order, const long long* bounds,
                                  double* reals, int* integers) {
    const long long row = blockIdx.x, at = edges[row], events = bounds[gridDim.x];
    for (long long i = bounds[row] + threadIdx.x; i < bounds[row + 1]; i += blockDim.x) {
        const int slot = order[at + i - bounds[row]], mother = parent[at + slot];
        reals[i] = days[at + slot];
        reals[events + i] = magnitude[at + slot];
        integers[i] = generation[at + slot];
        integers[events + i] = mother < 0 ? -1 : rank[at + mother];
        integers[2 * events + i] = slot;
    }
}
