// `table` (terms, taps) holds each tap's weight as a polynomial in the place within a cell.

__device__ inline double tap_weight(const double* table, int terms, int taps, int tap, double t) {
    double weight = 0;
    for (int k = terms - 1; k >= 0; --k) weight = weight * t + table[k * taps + tap];
    return weight;
}

// One block for each row and channel, and a run of points for each thread. The sums are taken in
// fixed point, in `fixed`, which starts at 0: to 2^-61 of sum |v|, and the same in every run.
template <typename T>
__global__ void spread(const double* place, const T* values, const double* table, T* out,
                       long long* fixed, long long channels, long long points, long long cells,
                       long long terms, long long taps) {
    __shared__ double size;
    place += blockIdx.x / channels * points;
    values += blockIdx.x * points;
    out += blockIdx.x * cells, fixed += blockIdx.x * cells;
    const auto inside = [&](long long j) { return place[j] >= 0 && place[j] < cells - taps + 1; };
    double own[1] = {};
    for (long long j = threadIdx.x; j < points; j += blockDim.x)
        if (inside(j)) own[0] += fabs((double)values[j]);
    block_sum(own, &size);
    const double scale = 2305843009213693952.0, share = size > 0 ? 1 / size : 0;
    // Sorted neighbours fall on the same cells; in runs, threads seldom meet there.
    const long long run = (points + blockDim.x - 1) / blockDim.x;
    for (long long j = threadIdx.x * run; j < min(points, (threadIdx.x + 1) * run); ++j) {
        if (!inside(j) || !is_finite(size)) continue;
        const long long first = (long long)place[j];
        const double t = 2 * (place[j] - first) - 1, amount = values[j] * share * scale;
        for (int tap = 0; tap < taps; ++tap)
            add_fixed(fixed + first + tap, amount * tap_weight(table, terms, taps, tap, t));
    }
    __syncthreads();
    for (long long cell = threadIdx.x; cell < cells; cell += blockDim.x)
        out[cell] = fixed[cell] / scale * size;
}

// One thread for each row and place: the weighted sum of the complex cells that the place touches.
extern "C" __global__ void gather(const double* place, const double* cells, const double* table,
                                  const double* gain, double* out, long long rows, long long places,
                                  long long length, long long terms, long long taps) {
    const long long i = thread_index();
    if (i >= rows * places) return;
    const long long row = i / places, k = i % places, first = (long long)place[k];
    const double t = 2 * (place[k] - first) - 1;
    cells += 2 * (row * length + first);
    double real = 0, imaginary = 0;
    for (int tap = 0; tap < taps; ++tap) {
        const double weight = tap_weight(table, terms, taps, tap, t);
        real += weight * cells[2 * tap];
        imaginary += weight * cells[2 * tap + 1];
    }
    out[2 * row * places + k] = real * gain[k];
    out[(2 * row + 1) * places + k] = imaginary * gain[places + k];
}
