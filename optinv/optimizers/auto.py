from optinv.optimizers.ga import GA as Auto

__all__ = ["Auto"]
