// One block for each row. Each value is read once, and added in fixed point to `fixed`, which
// starts at 0: so the sums are the same in every run, and exact to 2^-60 of the row's length.

extern "C" __global__ void accumulate(const double* values, const double* low, const double* scale,
                                      double* moments, long long* fixed, long long width,
                                      long long cells) {
    const long long row = blockIdx.x;
    values += row * width, moments += 4 * row * cells, fixed += 4 * row * cells;
    // A power of two keeps the counts whole.
    const double unit = ldexp(1.0, 61 - ilogb((double)width));
    for (long long j = threadIdx.x; j < width; j += blockDim.x) {
        const double place = (values[j] - low[row]) * scale[row];
        if (!(place >= 0)) continue;
        const long long cell = min((long long)place, cells - 1);
        double term = unit;
        for (int k = 0; k < 4; ++k, term *= place - cell - 0.5) add_fixed(fixed + 4 * cell + k, term);
    }
    __syncthreads();
    for (long long k = threadIdx.x; k < 4 * cells; k += blockDim.x) moments[k] = fixed[k] / unit;
}
