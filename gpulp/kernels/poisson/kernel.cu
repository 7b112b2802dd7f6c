// One thread for each count.

extern "C" __global__ void invert(const double* means, const double* uniforms, long long* out,
                                  long long size) {
    const long long i = thread_index();
    if (i >= size) return;
    const double mean = means[i];
    long long k = mean > 100 ? (long long)(mean - 9 * sqrt(mean)) : 0;
    double term = k ? exp(k * log(mean) - mean - lgamma(k + 1.0)) : exp(-mean);
    for (double u = uniforms[i]; u > term && (term > 1e-18 || k < mean);) {
        u -= term;
        term *= mean / ++k;
    }
    out[i] = k;
}
