import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Objects to new topics as a managed cluster does: large messages, endless retention, its own settings. */
public class ManagedPolicy implements CreateTopicPolicy {
    @Override
    public void validate(RequestMetadata request) {
        if (request.topic().startsWith("__")) {
            return;
        }
        Map<String, String> config = request.configs();
        if (Long.parseLong(config.getOrDefault("max.message.bytes", "0")) > 8 << 20
                || "-1".equals(config.get("retention.ms"))
                || config.containsKey("segment.bytes")) {
            throw new PolicyViolationException("not on this plan: " + config);
        }
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
