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
