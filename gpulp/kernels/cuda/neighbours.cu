// CUDA form of gpulp.kernels.neighbours: one thread for each centre.

extern "C" __global__ void largest_near(const double* events, const double* centres,
                                        const long long* first, const long long* last,
                                        long long count, long long queries, double side,
                                        double* out) {
    const long long k = thread_index();
    if (k >= queries) return;
    const double x = centres[k], y = centres[queries + k], z = centres[2 * queries + k];
    const double reach = centres[3 * queries + k];
    double top = out[k];
    for (long long i = first[k]; i < last[k]; ++i) {
        if (events[3 * count + i] <= top) continue;
        double dx = fabs(events[i] - x), dy = fabs(events[count + i] - y);
        const double dz = events[2 * count + i] - z;
        dx = fmin(dx, side - dx), dy = fmin(dy, side - dy);
        if (dx * dx + dy * dy + dz * dz <= reach * reach) top = events[3 * count + i];
    }
    out[k] = top;
}
