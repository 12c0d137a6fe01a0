"""A GNU Radio flow graph that hands a radio's samples to bult_radio. Run it with the Python that has GNU Radio.

Set RADIO for yours: `SoapySDRUtil --find` prints the words. Its channels must share one oscillator, and have no
gain control. CHANNELS, SAMPLE_RATE and ADDRESS are bult_radio's antennas, sample_rate and stream.
"""

from gnuradio import blocks, gr, zeromq

RADIO = "driver=uhd"
CHANNELS, SAMPLE_RATE, GAIN = 1, 1e6, 30.0  # the gain is in dB
FREQUENCY = 5.53e9 - 25e3  # beside the carrier, by more than two oscillators of 2 ppm can differ
ADDRESS = "tcp://127.0.0.1:5555"


def radio():
    from gnuradio import soapy

    source = soapy.source(RADIO, "fc32", CHANNELS, "", "", [""] * CHANNELS, [""] * CHANNELS)
    for channel in range(CHANNELS):
        source.set_sample_rate(channel, SAMPLE_RATE)
        source.set_frequency(channel, FREQUENCY)
        source.set_gain(channel, GAIN)
    return source


def flow_graph(source, channels=CHANNELS, address=ADDRESS):
    """Each item of the sink holds one sample of every channel. Its tags let bult_radio see lost samples."""
    graph, joined = gr.top_block("bult receiver"), blocks.streams_to_vector(gr.sizeof_gr_complex, channels)
    for channel in range(channels):
        graph.connect((source, channel), (joined, channel))
    graph.connect(joined, zeromq.pub_sink(gr.sizeof_gr_complex, channels, address, pass_tags=True))
    return graph


if __name__ == "__main__":
    flow_graph(radio()).run()
