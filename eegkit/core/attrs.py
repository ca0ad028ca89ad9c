"""Every attr that the kit reads, with its meaning. A test holds the code to these tables.

All are numbers or text, so that netCDF keeps them. Where text holds a list, the entry names the separator.
"""

OF_RESULTS = {
    # From `stamp`, on every result.
    "method": "The name of its `Analysis`. The published and checked steps of a method set it too.",
    "parameters": "The arguments as JSON, with those that the analysis worked out filled in.",
    "seed": "The seed; in a sweep of seeds, all of them.",
    "source": "The name of the cohort or table.",
    "simulated": "1 if the signals come from the simulator, else 0.",
    "eegkit_version": "The version that made it.",
    "eegkit_format": "The version of the stored format.",
    # From `stamp`, where they apply.
    "preparation": "The cohort's calls of `prepared` and `pipe`.",
    "preparation_code": "The same as lines of a script, with the definitions that they need.",
    "own_arguments": "The arguments that are objects, which a script must supply; between spaces.",
    "shuffled": "The target's column, if its labels were shuffled.",
    "reading": "Who, what and when, as the kit understood them, in a line or two.",
    "roles": "The same as data: JSON for `roles.reading_in`.",
    # From `finish`.
    "table": "The variables that `result_table` exports, between spaces; empty for all.",
    "dropped": "What was left out and why, a line each.",
    "notes": "What was assumed, a line each.",
    "notices": "Both of these as data: JSON for `notices.from_json`.",
    # From the analysis.
    "published_verdict": "The published side's numbers in words.",
    "checked_verdict": "The checked side's numbers in words.",
    "published_title": "The first card's title, if it is not “As published”.",
    "published_headline": "The first card's headline, if the record does not work it out.",
    "checked_headline": "A contrast's second headline.",
    "score_name": "What ``unit_score`` measures.",
    "label_order": "How the tested labels lie in time, as `Design.order` names it.",
    "fuzziness": "Calmness: that of the clusters, for `place`.",
    "largest_channel": "Contrast: where the change is largest.",
    "largest_band": "Contrast: in which band.",
    "unit": "Contrast: what is counted, subject or stretch.",
    "power_unit": "Contrast: that of its powers, which is µV² unless the files held only band powers.",
    "strictest": "Check: the split that was tested.",
    "model": "Check: the classifier's repr.",
    "features": "Check: what the features were, in words.",
    "swept": "Sweep: the settings that were varied, between spaces.",
    "cells_left": "Sweep: how many cells were not reached.",
}

OF_ARRAYS = {
    # A recording, and what is computed from it.
    "source": "What messages call it: its file, and for a trial its onset.",
    "file": "The file that a trial was cut from.",
    "file_s": "How long that file lasts.",
    "units": "Of its values.",
    "notes": "What was assumed, as sentences.",
    "notices": "The same as data, for `notices_in`.",
    "rate_source": "Where the reader found the rate.",
    "other_channels": "The file's channels that were not read, between commas.",
    "bad_channels": "The channels that are marked as bad, between commas.",
    "cap": "The numbered cap that its electrodes belong to.",
    "joins": "The times in s at which separately recorded stretches meet.",
    "start_s": "The time of the first sample on the file's own clock.",
    "epoch_samples": "The length of each epoch, where epochs lie end to end.",
    "epoch_s": "That length in s as it was read, before any step changed it.",
    "reference": "What the channels are measured against, after `rereference`.",
    "removed_hz": "The lines that `notch` removed.",
    "blinks": "What was done about blinks.",
    "share_kept": "The share of samples that `clean` left.",
    "why_rejected": "Why it rejected much, as sentences.",
    "rejection_notice": "The same as data, for `why_rejected`.",
    "nyquist": "Half the rate that a spectrum was made at.",
    "order": "Of means by subject, how their labels lie in time; of taps, the filter's order.",
    # Taps, wavelet details and marks.
    "low": "The lower edge of the band, in Hz.",
    "high": "The upper edge of the band, in Hz.",
    "delay_s": "A filter's delay.",
    "measured_attenuation": "A filter's stop band, in dB.",
    "segment": "The segment of the file that the marks are timed in.",
    "epochs": "Whether the marks are those of a file of epochs.",
}
