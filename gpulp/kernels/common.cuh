// What all kernels share. This text is put in front of each .cu file.

typedef unsigned long long word;

__device__ inline long long thread_index() {
    return (long long)blockIdx.x * blockDim.x + threadIdx.x;
}

struct Four {
    double u[4];
};

// The four numbers in (0, 1) of one counter of Philox4x64-10.
__device__ inline Four four_uniforms(word seed, word stream, word realization, word item,
                                     word block) {
    const word m0 = 0xD2E7470EE14C6C93ULL, m1 = 0xCA5A826395121157ULL;
    word c0 = block, c1 = item, c2 = realization, c3 = 0;
    for (int round = 0; round < 10; ++round) {
        const word low0 = m0 * c0, high0 = __umul64hi(m0, c0);
        c0 = __umul64hi(m1, c2) ^ c1 ^ seed;
        c1 = m1 * c2;
        c2 = high0 ^ c3 ^ stream;
        c3 = low0;
        seed += 0x9E3779B97F4A7C15ULL;
        stream += 0xBB67AE8584CAA73BULL;
    }
    const double step = 1.0 / 4503599627370496.0;
    return {{((c0 >> 12) + 0.5) * step, ((c1 >> 12) + 0.5) * step, ((c2 >> 12) + 0.5) * step,
             ((c3 >> 12) + 0.5) * step}};
}
