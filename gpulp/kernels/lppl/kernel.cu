// One thread for each row, lead and frequency.
//
// A thread holds the sums of all five exponents, so a point costs it one logarithm, one sine and
// two exponentials.

const int EXPONENTS = 5;

struct Sums {
    double f, ff, fy, a, b, fa, fb, aa, ab, ya, yb;
};

__device__ inline double squared_error(const Sums& s, double n, double yy, double ridge,
                                       bool waves) {
    const double mean = s.f / n, spread = s.ff - n * mean * mean + ridge * s.ff;
    const double plain = yy - s.fy * s.fy / spread;
    const double fa = s.fa - mean * s.a, fb = s.fb - mean * s.b;
    const double aa = s.aa - s.a * s.a / n - fa * fa / spread + ridge * s.ff;
    const double bb = s.ff - s.aa - s.b * s.b / n - fb * fb / spread + ridge * s.ff;
    const double ab = s.ab - s.a * s.b / n - fa * fb / spread;
    const double ya = s.ya - fa * s.fy / spread, yb = s.yb - fb * s.fy / spread;
    const double gain = ya * ya * bb + yb * yb * aa - 2 * ya * yb * ab;
    return waves ? plain - gain / fmax(aa * bb - ab * ab, 1e-300) : plain;
}

extern "C" __global__ void scan(const double* age, const double* y, const long long* count,
                                const double* u, const double* m, const double* omega,
                                const double* blend, long long rows, long long width,
                                long long leads, long long frequencies, long long between,
                                double ridge, double* error, double* best) {
    const long long i = thread_index(), columns = frequencies + 1;
    if (i >= rows * leads * columns) return;
    const long long column = i % columns, row = i / columns / leads;
    const double lead = exp(u[i / columns]), w = column ? omega[column - 1] : 0, step = m[1] - m[0];
    Sums sums[EXPONENTS] = {};
    double yy = 0;
    for (long long j = row * width; j < row * width + count[row]; ++j) {
        const double logarithm = log(age[j] + lead), ratio = exp(step * logarithm);
        // In half turns, the reduction is exact and needs no scratch memory.
        double f = exp(m[0] * logarithm), sine, cosine;
        sincospi(w * logarithm * 0.3183098861837907, &sine, &cosine);
        yy += y[j] * y[j];
#pragma unroll
        for (int k = 0; k < EXPONENTS; ++k, f *= ratio) {
            Sums& s = sums[k];
            const double a = f * cosine, b = f * sine;
            s.f += f, s.ff += f * f, s.fy += f * y[j], s.a += a, s.b += b, s.fa += f * a;
            s.fb += f * b, s.aa += a * a, s.ab += a * b, s.ya += y[j] * a, s.yb += y[j] * b;
        }
    }
    double errors[EXPONENTS];
#pragma unroll
    for (int k = 0; k < EXPONENTS; ++k)
        errors[k] = squared_error(sums[k], count[row], yy, ridge, column);
    double lowest = 1e300, node = 0;
    for (int j = 0; j < between; ++j) {
        double value = 0;
#pragma unroll
        for (int k = 0; k < EXPONENTS; ++k) value += errors[k] * blend[j * EXPONENTS + k];
        if (value < lowest) lowest = value, node = j;
    }
    error[i] = lowest;
    best[i] = m[0] + node * (m[EXPONENTS - 1] - m[0]) / (between - 1);
}
