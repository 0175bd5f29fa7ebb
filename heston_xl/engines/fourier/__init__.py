"""European options by Fourier inversion: the exact engine and FINCAD's FFT."""
