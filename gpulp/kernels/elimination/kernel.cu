// One thread for each system.

#include "elimination/newton.cuh"

extern "C" __global__ void solve(double* work, const bool* free, bool* solved, long long rows,
                                 long long n, long long columns) {
    const long long row = thread_index();
    if (row >= rows) return;
    unsigned bits = 0;
    for (int k = 0; k < n; ++k) bits |= free[row * n + k] << k;
    bits = sweep(work + row * n * columns, n, columns, bits);
    for (int k = 0; k < n; ++k) solved[row * n + k] = bits >> k & 1;
}
