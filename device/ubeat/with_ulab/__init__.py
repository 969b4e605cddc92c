"""Kernels for firmware that has ulab and no viper. Unlike all the others, they allocate."""
