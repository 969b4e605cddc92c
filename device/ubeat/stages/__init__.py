"""The stages of shared_specs/stages/, each in the subset that is both viper and plain Python."""
