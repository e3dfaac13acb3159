/* Clusters keep a rare type, and pass over points of no weight. */
#include "base/random.h"
#include "model/kmeans.h"
#include "support/testing.h"

enum { POINTS = 4000, RARE = 4, DIMENSIONS = 32, TYPES = 4, CLUSTERS = 24 };

/* Each type lies along an axis, in as much noise. The first points are the rare type's. */
static void draw_points(float values[POINTS][DIMENSIONS]) {
    rng random = rng_stream(3, 0);
    for (size_t i = 0; i < POINTS; i++) {
        double squares = 0;
        for (size_t k = 0; k < DIMENSIONS; k++) {
            const bool own = k == (i < RARE ? TYPES : i % TYPES);
            values[i][k] = (float)(own + rng_normal(&random) / sqrt(2 * DIMENSIONS));
            squares += values[i][k] * values[i][k];
        }
        for (size_t k = 0; k < DIMENSIONS; k++)
            values[i][k] /= (float)sqrt(squares);
    }
}

static void one_point_in_a_thousand_gets_its_own_cluster(void **state) {
    (void)state;
    llot_error error;
    static float values[POINTS][DIMENSIONS];
    float centres[CLUSTERS][DIMENSIONS];
    double weight[POINTS], mass[CLUSTERS];
    uint16_t cluster[POINTS];
    draw_points(values);
    for (size_t i = 0; i < POINTS; i++)
        weight[i] = i >= RARE && i % TYPES == 0 ? 0 : 1;
    for (uint64_t seed = 0; seed < 5; seed++) {
        kmeans job = {POINTS, DIMENSIONS, values[0], weight,     true, true,
                      3,      seed,       CLUSTERS,  centres[0], mass, cluster};
        assert_ok(kmeans_run(&job, NULL, &error));
        for (size_t i = 0; i < RARE; i++)
            assert_at_most(mass[cluster[i]], 2 * RARE);
        for (size_t k = 0; k < job.count; k++)
            assert_at_most(fabsf(centres[k][0]), 0.4); /* The type without weight has no centre. */
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_point_in_a_thousand_gets_its_own_cluster)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
