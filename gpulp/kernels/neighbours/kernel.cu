// One thread for each centre.

extern "C" __global__ void largest_near(const double* events, const double* centres,
                                        const long long* first, const long long* last,
                                        double side, double* out, long long count,
                                        long long queries) {
    const long long k = thread_index();
    if (k >= queries) return;
    const double x = centres[k], y = centres[queries + k], z = centres[2 * queries + k];
    const double reach = centres[3 * queries + k];
    double largest = out[k];
    for (long long i = first[k]; i < last[k]; ++i) {
        if (events[3 * count + i] <= largest) continue;
        double dx = fabs(events[i] - x), dy = fabs(events[count + i] - y);
        const double dz = events[2 * count + i] - z;
        dx = fmin(dx, side - dx), dy = fmin(dy, side - dy);
        if (dx * dx + dy * dy + dz * dz <= reach * reach) largest = events[3 * count + i];
    }
    out[k] = largest;
}
