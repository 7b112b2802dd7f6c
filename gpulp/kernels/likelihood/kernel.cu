// CUDA forms of the two recurrences of gpulp.kernels.likelihood: one block for each row.
//
// Each thread carries one exponential through a tile of events. Then the threads change roles,
// and each sums one output of one event over the exponentials.

const int NODES = 128, TILE = 12;

// Which state, and which row of weights, each of the ten derivatives reads.
__device__ inline int power_of(int term) { return 0x0001120010LL >> 4 * term & 15; }
__device__ inline int weight_of(int term) { return 0x5432102100LL >> 4 * term & 15; }

extern "C" __global__ void cascade(const double* days, const double* weight,
                                   const double* magnitude, const long long* count,
                                   long long width, const double* rates, const double* weights,
                                   const long long* used, long long nodes, double* out) {
    __shared__ double held[3][TILE][NODES + 1];
    const long long row = blockIdx.x, events = count[row];
    const int k = threadIdx.x, needed = (int)used[row];
    days += row * width, weight += row * width, magnitude += row * width;
    double state[3] = {0, 0, 0}, pending[3] = {0, 0, 0};
    for (long long tile = 0; tile < events; tile += TILE) {
        const int size = (int)min((long long)TILE, events - tile);
        for (int i = 0; i < size && k < needed; ++i) {
            const long long j = tile + i;
            const double gap = j ? days[j] - days[j - 1] : 0, decay = exp(-gap * rates[k]);
            double added = weight[j];
            for (int n = 0; n < 3; ++n, added *= magnitude[j]) {
                if (gap > 0) state[n] = (state[n] + pending[n]) * decay, pending[n] = 0;
                held[n][i][k] = state[n];
                pending[n] += added;
            }
        }
        __syncthreads();
        for (int task = k; task < 10 * size; task += blockDim.x) {
            const int term = task / size, i = task % size;
            const double* w = weights + (6 * row + weight_of(term)) * nodes;
            double sum = 0;
            for (int node = 0; node < needed; ++node) sum += w[node] * held[power_of(term)][i][node];
            out[(10 * row + term) * width + tile + i] = sum;
        }
        __syncthreads();
    }
}

extern "C" __global__ void interval_moments(const double* points, const double* weight,
                                            const long long* count, long long width,
                                            const double* rates, const double* weights,
                                            const long long* used, long long nodes, double* out) {
    __shared__ double held[3][TILE][NODES + 1];
    const long long row = blockIdx.x, intervals = count[row] - 1;
    const int k = threadIdx.x, needed = (int)used[row];
    points += row * width, weight += row * width;
    double state = 0;
    for (long long tile = 0; tile < intervals; tile += TILE) {
        const int size = (int)min((long long)TILE, intervals - tile);
        for (int i = 0; i < size && k < needed; ++i) {
            const double gap = points[tile + i + 1] - points[tile + i];
            const double z = -gap * rates[k], e = exp(z);
            double f0, f1, f2 = 0;
            if (z > -0.25) {
                double term = 1;
                for (int n = 0; n <= 10; term *= z / ++n) f2 += term / (n + 3);
                f1 = (e - z * f2) / 2, f0 = e - z * f1;
            } else {
                f0 = (e - 1) / z, f1 = (e - f0) / z, f2 = (e - 2 * f1) / z;
            }
            state += weight[tile + i];
            const double amount = gap * state * weights[6 * row * nodes + k];
            held[0][i][k] = amount * f0, held[1][i][k] = amount * f1, held[2][i][k] = amount * f2;
            state *= e;
        }
        __syncthreads();
        for (int task = k; task < 3 * size; task += blockDim.x) {
            double sum = 0;
            for (int node = 0; node < needed; ++node) sum += held[task / size][task % size][node];
            out[(3 * row + task / size) * width + tile + task % size] = sum;
        }
        __syncthreads();
    }
}
