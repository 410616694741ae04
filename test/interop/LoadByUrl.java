import java.io.File;
import java.io.IOException;
import java.net.Authenticator;
import java.net.PasswordAuthentication;
import java.util.HashMap;
import java.util.Map;
import org.eclipse.emf.common.util.URI;
import org.eclipse.emf.ecore.EPackage;
import org.eclipse.emf.ecore.resource.Resource;
import org.eclipse.emf.ecore.resource.ResourceSet;
import org.eclipse.emf.ecore.resource.URIConverter;
import org.eclipse.emf.ecore.resource.impl.ExtensibleURIConverterImpl;
import org.eclipse.emf.ecore.resource.impl.ResourceSetImpl;
import org.eclipse.emf.ecore.util.EcoreUtil;
import org.eclipse.emf.ecore.xmi.impl.XMIResourceImpl;

/** Loads a model by its URL with plain EMF, follows its links, and tries to save it. Arguments: METAMODELS URL TOKEN. */
public class LoadByUrl {
  public static void main(String[] args) throws IOException {
    Authenticator.setDefault(new Authenticator() {
      @Override protected PasswordAuthentication getPasswordAuthentication() {
        return new PasswordAuthentication("token", args[2].toCharArray());
      }
    });
    Resource.Factory factory = uri -> {
      XMIResourceImpl resource = new XMIResourceImpl(uri);
      // Without these two, EMF searches the whole file for each id.
      resource.setIntrinsicIDToEObjectMap(new HashMap<>());
      resource.getDefaultLoadOptions().put(XMIResourceImpl.OPTION_DEFER_IDREF_RESOLUTION, true);
      return resource;
    };
    Resource.Factory.Registry.INSTANCE.getExtensionToFactoryMap().put("*", factory);
    registerPackages(new File(args[0]));

    ResourceSet models = new ResourceSetImpl();
    Resource first = models.getResource(URI.createURI(args[1]), true);
    EcoreUtil.resolveAll(models);
    int files = 0;
    int objects = 0;
    for (Resource resource : models.getResources()) {
      if (!resource.getContents().isEmpty()) files++;
      for (var all = EcoreUtil.getAllProperContents(resource, false); all.hasNext(); all.next()) objects++;
    }
    System.out.println(files + " files, " + objects + " objects");
    Map<String, ?> attributes = models.getURIConverter().getAttributes(first.getURI(), null);
    System.out.println("read-only: " + attributes.get(URIConverter.ATTRIBUTE_READ_ONLY));
    try {
      first.save(null);
    } catch (IOException refusal) {
      System.out.println(refusal.getMessage());
    }
  }

  /** This stands for the generated packages that a real program has. */
  private static void registerPackages(File folder) {
    ResourceSet metamodels = new ResourceSetImpl();
    // The files refer to each other by paths in an Eclipse installation, but here they lie in one folder.
    metamodels.setURIConverter(new ExtensibleURIConverterImpl() {
      @Override public URI normalize(URI uri) {
        return URI.createFileURI(new File(folder, uri.lastSegment()).getAbsolutePath());
      }
    });
    for (File file : folder.listFiles()) metamodels.getResource(URI.createFileURI(file.getAbsolutePath()), true);
    metamodels.getAllContents().forEachRemaining(element -> {
      if (element instanceof EPackage found) EPackage.Registry.INSTANCE.put(found.getNsURI(), found);
    });
  }
}
