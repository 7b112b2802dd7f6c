// CUDA form of the exact sums of gpulp.kernels.lomb: one thread for each cell. A cell whose
// share is negative is computed; the others are left as they are.

template <typename T>
__global__ void exact(const double* x, const double* w, const double* wy, const double* omega,
                      long long rows, long long points, long long frequencies, long long floating,
                      double tiny, T* share) {
    const long long cell = thread_index();
    if (cell >= rows * frequencies || share[cell] >= 0) return;
    const long long begin = cell / frequencies * points, end = begin + points;
    const double frequency = omega[cell % frequencies];
    double c = 0, s = 0, cc = 0, cs = 0, sine, cosine;
    for (long long j = begin; j < end; ++j) {
        sincos(frequency * x[j], &sine, &cosine);
        c += w[j] * cosine, s += w[j] * sine;
        cc += w[j] * cosine * cosine, cs += w[j] * cosine * sine;
    }
    if (!floating) c = s = 0;
    double along, across, uu = 0, uv = 0, vv = 0, yu = 0, yv = 0;
    sincos(atan2(2 * (cs - c * s), 2 * cc - 1 - c * c + s * s) / 2, &across, &along);
    for (long long j = begin; j < end; ++j) {
        sincos(frequency * x[j], &sine, &cosine);
        const double u = (cosine - c) * along + (sine - s) * across;
        const double v = (sine - s) * along - (cosine - c) * across;
        uu += w[j] * u * u, uv += w[j] * u * v, vv += w[j] * v * v;
        yu += wy[j] * u, yv += wy[j] * v;
    }
    const double inverse = uu > tiny ? 1 / uu : 0;
    const double rest = vv - uv * uv * inverse, y_rest = yv - uv * yu * inverse;
    share[cell] = yu * yu * inverse + (rest > tiny ? y_rest * y_rest / rest : 0);
}
