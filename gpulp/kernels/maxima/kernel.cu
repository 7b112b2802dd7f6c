// CUDA form of gpulp.kernels.maxima, one scale at a time.
//
// `lines` has a pair for each sample: the position of its maximum, and the supremum of its line
// with the sign of the coefficient, or 0 where there is no maximum. That needs no compaction.

// One thread for each sample.
extern "C" __global__ void chain(const double* w, long long rows, long long cells, long long step,
                                 double reach, double least, const double* finer,
                                 long long finer_cells, long long finer_step, double* lines) {
    const long long i = thread_index();
    if (i >= rows * cells) return;
    const long long cell = i % cells;
    lines[2 * i] = lines[2 * i + 1] = 0;
    if (cell == 0 || cell == cells - 1) return;
    const double peak = fabs(w[i]);
    if (!(peak > fabs(w[i - 1]) && peak >= fabs(w[i + 1]) && peak > least)) return;
    const double sign = w[i] < 0 ? -1 : 1, left = sign * w[i - 1], right = sign * w[i + 1];
    const double offset = (right - left) / (2 * (2 * peak - left - right));
    const double position = (cell + offset) * step;

    finer += 2 * (i / cells) * finer_cells;
    const long long from = max(0LL, (long long)((position - reach) / finer_step) - 1);
    const long long to = min(finer_cells - 1, (long long)((position + reach) / finer_step) + 1);
    double nearest = 2 * reach, inherited = 0;
    for (long long k = from; k <= to; ++k) {
        const double gap = fabs(finer[2 * k] - position), supremum = sign * finer[2 * k + 1];
        if (supremum > 0 && gap <= reach && gap < nearest) nearest = gap, inherited = supremum;
    }
    lines[2 * i] = position;
    lines[2 * i + 1] = sign * fmax(peak + offset * (right - left) / 4, inherited);
}

// One block for each row and group of eight q. Each thread skips to its next maximum before any
// takes powers, so that they take them together.
extern "C" __global__ void moments(const double* lines, long long rows, long long cells,
                                   double low, double high, const double* q, long long orders,
                                   long long scale, long long scales, long long* count,
                                   double* sums) {
    const int GROUP = 8;
    __shared__ double found[2 * GROUP + 1];
    const long long row = blockIdx.x % rows, first = blockIdx.x / rows * GROUP;
    const long long at = row * scales + scale, me = threadIdx.x;
    lines += 2 * row * cells;
    double own[2 * GROUP + 1] = {};
    for (long long k = me;; k += blockDim.x) {
        while (k < cells && (lines[2 * k + 1] == 0 || lines[2 * k] < low || lines[2 * k] > high))
            k += blockDim.x;
        if (k >= cells) break;
        const double logarithm = log(fabs(lines[2 * k + 1]));
#pragma unroll
        for (int j = 0; j < GROUP; ++j) {
            const double power = exp(q[min(first + j, orders - 1)] * logarithm);
            own[j] += power;
            own[GROUP + j] += power * logarithm;
        }
        ++own[2 * GROUP];
    }
    block_sum(own, found);
    if (me < 2 * GROUP && first + me % GROUP < orders)
        sums[(2 * at + me / GROUP) * orders + first + me % GROUP] = found[me];
    if (me == 0 && first == 0) count[at] = (long long)found[2 * GROUP];
}
