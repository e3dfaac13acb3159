#include "model/verdict.h"

const char *verdict_failure(const json_t *verdict) {
    if (!verdict || json_flag_at(verdict, "informative"))
        return NULL;
    return "held-out genes are predicted no better than chance, so this fit's predictions and "
           "places mean nothing; check that the genes' names are right on both sides, and that the "
           "cells come from this tissue";
}
