"""A GNU Radio flow graph that sends a plain carrier. Any signal generator does as well.

Set RADIO for yours: `SoapySDRUtil --find` prints the words. Transmit only where, and as strongly as, you are allowed.
"""

from gnuradio import analog, gr, soapy

RADIO = "driver=uhd"
CARRIER, SAMPLE_RATE, GAIN = 5.53e9, 2e6, 30.0  # the site's carrier_frequency; the gain is in dB
TONE = 750e3  # Hz from the radio's own oscillator, whose leak then lies outside the receiver's band

if __name__ == "__main__":
    sink = soapy.sink(RADIO, "fc32", 1, "", "", [""], [""])
    sink.set_sample_rate(0, SAMPLE_RATE)
    sink.set_frequency(0, CARRIER - TONE)
    sink.set_gain(0, GAIN)
    graph = gr.top_block("bult transmitter")
    graph.connect(analog.sig_source_c(SAMPLE_RATE, analog.GR_COS_WAVE, TONE, 0.7), sink)
    graph.run()
