"""The continuous wavelet transform and its modulus maxima."""
