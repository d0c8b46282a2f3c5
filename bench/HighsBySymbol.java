// Kafka Streams, exactly once: decodes each quote, keeps each symbol's high, and publishes every new one.
// Arguments: the brokers, the topic to read, the topic to write, how many quotes to take, and a folder for its state.
// It prints its seconds, from the first quote to the last.

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.time.OffsetDateTime;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

public class HighsBySymbol implements Processor<String, String, String, String> {
    static final ObjectMapper JSON = new ObjectMapper();
    static final AtomicLong began = new AtomicLong();
    static CountDownLatch left;

    ProcessorContext<String, String> context;
    KeyValueStore<String, String> highs;

    @Override
    public void init(ProcessorContext<String, String> context) {
        this.context = context;
        highs = context.getStateStore("highs");
    }

    @Override
    public void process(Record<String, String> record) {
        began.compareAndSet(0, System.nanoTime());
        try {
            JsonNode quote = JSON.readTree(record.value());
            String symbol = quote.get("symbol").asText(), price = quote.get("price").asText();
            OffsetDateTime.parse(quote.get("time").asText());
            String high = highs.get(symbol);
            if (high == null || new BigDecimal(price).compareTo(new BigDecimal(high)) > 0) {
                highs.put(symbol, price);
                context.forward(record.withKey(symbol).withValue(price));
            }
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
        left.countDown();
    }

    public static void main(String[] arguments) throws Exception {
        left = new CountDownLatch(Integer.parseInt(arguments[3]));
        Properties settings = new Properties();
        settings.put("bootstrap.servers", arguments[0]);
        settings.put("application.id", UUID.randomUUID().toString());
        settings.put("processing.guarantee", "exactly_once_v2");
        settings.put("default.key.serde", Serdes.StringSerde.class);
        settings.put("default.value.serde", Serdes.StringSerde.class);
        settings.put("state.dir", arguments[4]);

        var store = Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore("highs"), Serdes.String(), Serdes.String());
        Topology topology = new Topology()
            .addSource("quotes", arguments[1])
            .addProcessor("compare", HighsBySymbol::new, "quotes")
            .addStateStore(store, "compare")
            .addSink("publish", arguments[2], "compare");
        KafkaStreams streams = new KafkaStreams(topology, settings);
        streams.start();
        left.await();
        System.out.println((System.nanoTime() - began.get()) / 1e9);
        streams.close();
    }
}
