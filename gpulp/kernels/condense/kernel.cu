// One thread for each cell of each row.
//
// The threads of a row read the same value at once, and each adds in order. Atomic additions
// would do less work, but would round differently from run to run.

extern "C" __global__ void accumulate(const double* values, const double* low, const double* scale,
                                      double* moments, long long rows, long long width,
                                      long long cells) {
    const long long i = thread_index();
    if (i >= rows * cells) return;
    const long long row = i / cells, cell = i % cells;
    const double first = low[row], factor = scale[row];
    double sums[4] = {0, 0, 0, 0};
    for (long long j = 0; j < width; ++j) {
        const double place = (values[row * width + j] - first) * factor;
        if (place >= cell && (place < cell + 1 || cell == cells - 1)) {
            const double offset = place - cell - 0.5;
            sums[0] += 1, sums[1] += offset, sums[2] += offset * offset;
            sums[3] += offset * offset * offset;
        }
    }
    for (int k = 0; k < 4; ++k) moments[4 * i + k] = sums[k];
}
