// The two ends of the periodogram; the sums between them are those of gpulp.kernels.fourier.

// The least of the block's values.
__device__ inline double block_min(double value) {
    double* scratch = sum_scratch();
    scratch[threadIdx.x] = value;
    __syncthreads();
    for (int t = 0; t < blockDim.x; ++t) value = fmin(value, scratch[t]);
    __syncthreads();
    return value;
}

// One block for each row: centred x; `weighted` (rows, 2, points), with weights of sum 1 and those
// times y of mean 0 and variance 1; and the most power. An input's rows are 0 (no weights), 1 or all.
extern "C" __global__ void standardise(const double* x, const double* y, const double* weights,
                                       long long x_rows, long long y_rows, long long weight_rows,
                                       long long points, double* centred, double* weighted,
                                       double* max_power) {
    __shared__ double found[4];
    const long long row = blockIdx.x;
    x += row % x_rows * points, y += row % y_rows * points, centred += row * points;
    weights += weight_rows ? row % weight_rows * points : 0;
    double *w = weighted + 2 * row * points, *wy = w + points;
    double low = 1e300, high = -1e300, first = points - 1;
    for (long long j = threadIdx.x; j < points; j += blockDim.x) {
        w[j] = x[j] + y[j] != x[j] + y[j] ? 0 : weight_rows ? fmax(weights[j], 0.0) : 1;
        if (w[j] > 0) low = fmin(low, x[j]), high = fmax(high, x[j]), first = fmin(first, (double)j);
    }
    const double middle = (block_min(low) - block_min(-high)) / 2;
    // Subtracting one of the values first makes a constant row exactly zero.
    const double origin = y[(long long)block_min(first)];
    double sums[3] = {}, squares[1] = {};
    for (long long j = threadIdx.x; j < points; j += blockDim.x)
        if (w[j] > 0) sums[0] += 1, sums[1] += w[j], sums[2] += w[j] * (y[j] - origin);
    block_sum(sums, found);
    const double unit = 1 / fmax(found[1], 1e-300), mean = found[2] * unit;
    for (long long j = threadIdx.x; j < points; j += blockDim.x) {
        centred[j] = w[j] > 0 ? x[j] - middle : 0;
        wy[j] = w[j] > 0 ? y[j] - origin - mean : 0;
        w[j] *= unit;
        squares[0] += w[j] * wy[j] * wy[j];
    }
    block_sum(squares, found + 3);
    const double scale = found[3] > 0 ? rsqrt(found[3]) : 0;
    for (long long j = threadIdx.x; j < points; j += blockDim.x) wy[j] *= w[j] * scale;
    if (threadIdx.x == 0) max_power[row] = fmax(found[0] - 1, 0.0) / 2;
}

// The share of variance that a sinusoid explains, by Gram-Schmidt on its principal axes.
__device__ inline double exact_share(const double* x, const double* w, long long points,
                                     double omega, bool floating, double unresolved) {
    const double* wy = w + points;
    double c = 0, s = 0, cc = 0, cs = 0, sine, cosine;
    for (long long j = 0; j < points; ++j) {
        sincos(omega * x[j], &sine, &cosine);
        c += w[j] * cosine, s += w[j] * sine;
        cc += w[j] * cosine * cosine, cs += w[j] * cosine * sine;
    }
    if (!floating) c = s = 0;
    double along, across, uu = 0, uv = 0, vv = 0, yu = 0, yv = 0;
    sincos(atan2(2 * (cs - c * s), 2 * cc - 1 - c * c + s * s) / 2, &across, &along);
    for (long long j = 0; j < points; ++j) {
        sincos(omega * x[j], &sine, &cosine);
        const double u = (cosine - c) * along + (sine - s) * across;
        const double v = (sine - s) * along - (cosine - c) * across;
        uu += w[j] * u * u, uv += w[j] * u * v, vv += w[j] * v * v;
        yu += wy[j] * u, yv += wy[j] * v;
    }
    const double inverse = uu > unresolved ? 1 / uu : 0;
    const double rest = vv - uv * uv * inverse, y_rest = yv - uv * yu * inverse;
    return yu * yu * inverse + (rest > unresolved ? y_rest * y_rest / rest : 0);
}

// One thread for each cell. `sums` (parts, rows, frequencies) holds the cosines' and the sines' sums
// of wy at omega, of w at 2 omega and, if the mean floats, of w at omega. With no parts every
// cell is exact.
template <typename T>
__global__ void finish(const double* x, const double* weighted, const double* max_power,
                       const double* omega, const T* sums, long long parts, long long rows,
                       long long frequencies, long long points, long long floating,
                       double min_determinant, double unresolved, T* power) {
    const long long cell = thread_index(), cells = rows * frequencies, row = cell / frequencies;
    if (cell >= cells) return;
    double share = 0, determinant = 0;
    if (parts) {
        const double yc = sums[cell], ys = sums[cells + cell], c2 = sums[2 * cells + cell];
        const double c = floating ? sums[4 * cells + cell] : 0, s = floating ? sums[5 * cells + cell] : 0;
        const double cc = (1 + c2) / 2 - c * c, ss = (1 - c2) / 2 - s * s;
        const double cs = sums[3 * cells + cell] / 2 - c * s;
        determinant = cc * ss - cs * cs;
        share = (yc * yc * ss + ys * ys * cc - 2 * yc * ys * cs) / determinant;
    }
    if (!(determinant > min_determinant))
        share = exact_share(x + row * points, weighted + 2 * row * points, points,
                            omega[cell % frequencies], floating, unresolved);
    power[cell] = share * max_power[row];
}
