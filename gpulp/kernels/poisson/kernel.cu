// One thread for each count.

extern "C" __global__ void invert(const double* mean, const double* u, long long* out,
                                  long long size) {
    const long long i = thread_index();
    if (i < size) out[i] = poisson_count(mean[i], u[i]);
}
