"""Steps that turn a signal into a signal, and the correlate kernel."""
