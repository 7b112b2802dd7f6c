// One thread for each block of four numbers.

extern "C" __global__ void fill(long long seed, long long stream, const long long* realization,
                                const long long* item, double* out, long long rows,
                                long long blocks) {
    const long long i = thread_index();
    if (i >= rows * blocks) return;
    const long long row = i / blocks;
    const Four four = four_uniforms(seed, stream, realization[row], item[row], i % blocks);
    for (int k = 0; k < 4; ++k) out[4 * i + k] = four.u[k];
}
