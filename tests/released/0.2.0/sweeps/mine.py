def allocate(instance):
    return [instance.rate_set[3]] * instance.n_prbs, [6] * instance.n_prbs
