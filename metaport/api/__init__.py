"""The functions and results that `metaport` exports."""
