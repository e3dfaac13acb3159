#include "report/page_fields.h"

#include <math.h>

json_t *pack_values(const map_writer *writer, const float *values, size_t bytes) {
    axis range = {0};
    for (size_t i = 0; i < writer->count; i++)
        axis_cover(&range, values[writer->shown[i]]);
    const double steps = bytes == 1 ? UINT8_MAX : UINT16_MAX;
    for (size_t i = 0; i < writer->count; i++) {
        const double fraction = (values[writer->shown[i]] - range.low) / (range.high - range.low);
        const unsigned code = fraction > 0 ? (unsigned)lround(fmin(fraction, 1) * steps) : 0;
        for (size_t k = 0; k < bytes; k++)
            writer->codes[i * bytes + k] = (uint8_t)(code >> (8 * k));
    }
    return json_pack("{sf sf si so}", "min", range.low, "max", range.high, "bytes", (int)bytes,
                     "codes", json_base64(writer->codes, writer->count * bytes));
}

json_t *pack_field(const map_writer *writer, ramp ramp, const float *values, double weight) {
    if (!values)
        return json_null();
    const shading shading =
        shading_widened(colouring_shade(&writer->colouring, ramp, values, writer->spots), weight);
    return json_pack("{sf sf so}", "low", shading.low, "high", shading.high, "values",
                     pack_values(writer, values, writer->value_bytes));
}

json_t *pack_classes(const map_writer *writer, const uint8_t *classes) {
    for (size_t i = 0; i < writer->count; i++)
        writer->codes[i] = classes[writer->shown[i]];
    return json_base64(writer->codes, writer->count);
}

llot_status page_check_write(const map_writer *writer, const spot_check *check, llot_error *error) {
    SCOPED_JSON(classes, json_array());
    for (size_t i = 0; i < check->class_count; i++)
        TRY(json_push(classes,
                      json_pack("[si]", check->class_names[i], (int)check->class_colours[i]),
                      error));
    return page_record(writer->page, "check",
                       json_pack("{ss sO so ss ss so}", "name", check->name, "classes", classes,
                                 "codes", pack_classes(writer, check->classes), "scoreName",
                                 check->score_name, "remark", check->score_remark, "scores",
                                 pack_field(writer, RAMP_LEVEL, check->scores, 1)),
                       error);
}
