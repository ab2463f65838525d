#!/bin/sh
# Makes the simulated radios' speech. It needs espeak-ng and sox.
set -eu
cd "$(dirname "$0")"

clip() {
    espeak-ng --stdout -v "$2" -s 165 "$3" |
        sox -R - -t raw -e float -b 32 -L -r 16000 -c 1 - gain -n -6 pad 0.1 0.1 |
        cargo run --quiet --package muster-media --example encode >"$1.awb"
}

clip check-in-1 en-gb "Simulated unit. Go ahead, control."
clip check-in-2 en-us+f3 "Simulated unit, receiving. Over."
clip reply-1 en-gb+m3 "Simulated unit. Copy that, on our way."
clip reply-2 en-gb+f4 "Simulated unit. Message received."
clip reply-3 en-us+m2 "Simulated unit. Understood, standing by."
clip distress en-gb+m1 "This is a simulation. Mayday, mayday. We need help at our position."

clip fire-1-call en-gb+m2 "Simulated. On scene, light smoke showing."
clip fire-1-reply en-gb+f2 "Simulated. Copy, we have the hydrant."
clip fire-2-call en-us+m4 "Simulated. Second floor is all clear."
clip fire-2-reply en-gb+m5 "Simulated. Copy, moving to the third."
clip ems-1-call en-gb+f3 "Simulated. One patient aboard, stable."
clip ems-1-reply en-us+m1 "Simulated. Copy, bay two is free."
clip ems-2-call en-gb+m6 "Simulated. Can you bring a carry chair?"
clip ems-2-reply en-us+f2 "Simulated. Yes, two minutes away."
clip police-1-call en-us+m3 "Simulated. Broken-down van on the bridge."
clip police-1-reply en-gb+f1 "Simulated. Copy, I'll close the lane."
clip police-2-call en-us+f4 "Simulated. Premises checked, all secure."
clip police-2-reply en-gb+m7 "Simulated. Copy, resuming patrol."
