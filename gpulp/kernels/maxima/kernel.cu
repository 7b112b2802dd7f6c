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

// One thread for each row and q, so that every sum has one order.
extern "C" __global__ void moments(const double* lines, long long rows, long long cells,
                                   double low, double high, const double* q, long long orders,
                                   long long scale, long long scales, long long* count,
                                   double* sums) {
    const long long i = thread_index();
    if (i >= rows * orders) return;
    const long long row = i / orders, order = i % orders, at = row * scales + scale;
    lines += 2 * row * cells;
    double z = 0, weighted = 0;
    long long found = 0;
    for (long long k = 0; k < cells; ++k) {
        if (lines[2 * k + 1] == 0 || lines[2 * k] < low || lines[2 * k] > high) continue;
        const double logarithm = log(fabs(lines[2 * k + 1])), power = exp(q[order] * logarithm);
        z += power, weighted += power * logarithm, ++found;
    }
    sums[2 * at * orders + order] = z;
    sums[(2 * at + 1) * orders + order] = weighted;
    if (order == 0) count[at] = found;
}
