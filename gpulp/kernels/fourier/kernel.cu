// One block for each row and channel.
//
// Each thread gathers what falls on its own cell. That needs no atomic additions, so the sum
// has one order and a run can be repeated bit for bit.

const int TILE = 128, TAPS = 8, TERMS = 10;

template <typename T>
__global__ void spread(const double* place, const T* values, const double* table,
                       T* out, long long channels, long long points, long long cells) {
    __shared__ int first[TILE];
    __shared__ T share[TILE][TAPS + 1];
    place += blockIdx.x / channels * points;
    values += blockIdx.x * points;
    out += blockIdx.x * cells;
    for (long long tile = 0; tile < points; tile += TILE) {
        const int size = (int)min((long long)TILE, points - tile);
        for (int j = threadIdx.x; j < size; j += blockDim.x) {
            const double at = place[tile + j];
            const bool inside = at >= 0 && at < cells - TAPS + 1;
            first[j] = inside ? (int)at : -TAPS;
            const T t = 2 * (at - first[j]) - 1;
            for (int tap = 0; inside && tap < TAPS; ++tap) {
                T weight = 0;
                for (int k = TERMS - 1; k >= 0; --k) weight = weight * t + (T)table[k * TAPS + tap];
                share[j][tap] = weight * values[tile + j];
            }
        }
        __syncthreads();
        for (int cell = threadIdx.x; cell < cells; cell += blockDim.x) {
            T sum = 0;
            for (int j = 0; j < size; ++j) {
                const unsigned tap = cell - first[j];
                if (tap < TAPS) sum += share[j][tap];
            }
            out[cell] += sum;
        }
        __syncthreads();
    }
}
